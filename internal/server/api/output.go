package api

import (
	"bufio"
	"bytes"
	"context"
	"encoding/json"
	"io"
	"net/http"

	"github.com/interlock-cad/interlock/internal/server/budget"
)

// Encode writes a value as JSON and a line end. It leaves <, > and & as they are,
// since escaping would make them six times as long.
func Encode(w io.Writer, value any) error {
	encoder := json.NewEncoder(w)
	encoder.SetEscapeHTML(false)
	return encoder.Encode(value)
}

// Output writes JSON piece by piece. After its first error it writes nothing.
type Output struct {
	w      *bufio.Writer
	err    error
	inList bool
}

// Text writes punctuation and names, as they are.
func (o *Output) Text(s string) {
	if o.inList = false; o.err == nil {
		_, o.err = o.w.WriteString(s)
	}
}

// Item writes a value, after a comma if it follows another.
func (o *Output) Item(value any) {
	if o.inList {
		o.Text(",")
	}
	if o.inList = true; o.err == nil {
		o.err = Encode(withoutLineEnd{o.w}, value)
	}
}

// Err returns the first error.
func (o *Output) Err() error { return o.err }

type withoutLineEnd struct{ io.Writer }

func (w withoutLineEnd) Write(p []byte) (int, error) {
	_, err := w.Writer.Write(bytes.TrimSuffix(p, []byte("\n")))
	return len(p), err
}

func writeOutput(w io.Writer, write func(*Output) error) error {
	o := &Output{w: bufio.NewWriterSize(w, 32<<10)}
	if err := write(o); err != nil {
		return err
	}
	if o.err != nil {
		return o.err
	}
	return o.w.Flush()
}

// Send streams an answer. It goes at the reader's pace, so write must have no rows or
// transaction open while it writes. If write fails once part has been sent, the connection
// is broken, so that the reader cannot take the part for the whole.
func (c *Call) Send(mediaType string, write func(*Output) error) error {
	c.Response().Header().Set("Content-Type", mediaType)
	err := writeOutput(c.Stream(), write)
	if err != nil && c.echo.Response().Committed {
		panic(http.ErrAbortHandler)
	}
	if err != nil {
		c.Response().Header().Del("Content-Type")
	}
	return err
}

// SendSpooled is Send for JSON that is read in one transaction. It goes by way of
// a file, so that a slow reader does not keep the transaction open.
func (c *Call) SendSpooled(write func(*Output) error) error {
	spool := &spool{dir: c.router.SpoolDir}
	defer spool.discard()
	if err := writeOutput(spool, write); err != nil {
		return err
	}
	c.Response().Header().Set("Content-Type", JSON)
	_, err := io.Copy(c.Stream(), spool.reader())
	return err
}

// Step runs one part of a long answer, with a time limit of its own, and then gives
// back its memory. It may run work again, so work must read before it writes.
func (c *Call) Step(work func(context.Context) error) error {
	ctx, cancel := context.WithTimeout(c.metered(c.Request().Context()), workTimeout)
	defer cancel()
	defer budget.Scope(ctx)()
	return budget.Retry(ctx, func() error { return work(ctx) })
}

// Steps repeats [Call.Step] while work says that there is more, and out can be written.
func (c *Call) Steps(out *Output, work func(context.Context) (more bool, err error)) (err error) {
	for more := true; more && err == nil && out.err == nil; {
		err = c.Step(func(ctx context.Context) (err error) {
			more, err = work(ctx)
			return err
		})
	}
	return err
}
