package api

import (
	"errors"
	"io"
	"mime"
	"net/http"
	"slices"
	"time"

	"github.com/dustin/go-humanize"

	"github.com/interlock-cad/interlock/internal/problem"
	"github.com/interlock-cad/interlock/internal/server/budget"
	"github.com/interlock-cad/interlock/internal/text"
)

// stallTimeout is how long a transfer may make no progress.
const stallTimeout = time.Minute

// writePiece is how much must be sent within stallTimeout to count as progress.
const writePiece = 64 << 10

// Body returns the request body. Reading fails if the client stalls.
func (c *Call) Body() io.Reader {
	return &pacedBody{body: c.Request().Body, conn: http.NewResponseController(c.Response())}
}

type pacedBody struct {
	body io.Reader
	conn *http.ResponseController
}

func (b *pacedBody) Read(p []byte) (int, error) {
	// A deadline left standing would cancel the request while it is being served.
	_ = b.conn.SetReadDeadline(time.Now().Add(stallTimeout))
	n, err := b.body.Read(p)
	if err == nil || errors.Is(err, io.EOF) {
		_ = b.conn.SetReadDeadline(time.Time{})
	}
	return n, err
}

// ReadJSON reads a JSON text, up to the route's limit, as UTF-8. It waits for the memory to
// parse it once all has arrived, so that a slow sender holds none.
func (c *Call) ReadJSON(r io.Reader) ([]byte, error) {
	received := &spool{dir: c.router.SpoolDir}
	defer received.discard()
	var shape budget.JSON
	bufferSize := int64(32 << 10)
	if length := c.Request().ContentLength; length >= 0 {
		bufferSize = min(bufferSize, length+1)
	}
	size, err := io.CopyBuffer(io.MultiWriter(received, &shape), io.LimitReader(r, c.op.MaxBody+1), make([]byte, bufferSize))
	if _, ok := errors.AsType[*problem.Error](err); ok {
		return nil, err
	} else if err != nil {
		return nil, problem.Malformed("the body was cut short (%v); send it again", err)
	}
	if size > c.op.MaxBody {
		return nil, problem.TooLarge("the JSON is over this route's limit of %s", humanize.IBytes(uint64(c.op.MaxBody)))
	}
	if size > freeJSON {
		need := shape.AsStructs()
		if c.op.Trees || c.op.Strict {
			need = shape.AsTree()
		}
		if err := budget.Await(c.metered(c.Request().Context()), need); err != nil {
			return nil, err
		}
	}
	data, err := received.bytes()
	if err != nil {
		return nil, err
	}
	if data, err = text.Decode(data); err != nil {
		return nil, problem.Malformed("the body cannot be read: %v", err)
	}
	return data, nil
}

// ServeFile sends stored bytes as a download that no browser will run, honouring
// Range and conditional headers. It gives up on a client that stalls.
func (c *Call) ServeFile(content io.ReadSeeker, hash, mediaType, name string) {
	disposition := "attachment"
	if name != "" {
		disposition = mime.FormatMediaType(disposition, map[string]string{"filename": name})
	}
	h := c.Response().Header()
	h.Set("ETag", `"`+hash+`"`)
	h.Set("Cache-Control", "private, no-cache")
	h.Set("Content-Type", mediaType)
	h.Set("Content-Disposition", disposition)
	h.Set("Content-Security-Policy", "default-src 'none'; sandbox")
	http.ServeContent(c.Response(), c.Request(), "", time.Time{}, pacedContent{content, http.NewResponseController(c.Response())})
}

// Stream begins a response that the handler writes itself. Writing fails if the client stalls.
func (c *Call) Stream() io.Writer {
	c.streamed = true
	return pacedWriter{c.Response()}
}

type pacedWriter struct{ http.ResponseWriter }

func (w pacedWriter) Write(p []byte) (n int, err error) {
	for piece := range slices.Chunk(p, writePiece) {
		_ = http.NewResponseController(w.ResponseWriter).SetWriteDeadline(time.Now().Add(stallTimeout))
		written, err := w.ResponseWriter.Write(piece)
		if n += written; err != nil {
			return n, err
		}
	}
	return n, nil
}

type pacedContent struct {
	io.ReadSeeker
	conn *http.ResponseController
}

func (c pacedContent) Read(p []byte) (int, error) {
	_ = c.conn.SetWriteDeadline(time.Now().Add(stallTimeout))
	return c.ReadSeeker.Read(p)
}
