package sse

import (
	"bytes"
	"fmt"
	"slices"
	"sync"

	"github.com/interlock-cad/interlock/internal/server/api"
	"github.com/interlock-cad/interlock/internal/server/journal"
)

// maxFrame is a little less than the first release's SDK reads as one event.
const maxFrame = 8<<20 - 64<<10

// message is an event with its wire forms, each made once for all its listeners.
// A large event has no data here: each listener that gets it fetches that.
type message struct {
	*journal.Event
	plain    func() []byte // with the event's data
	envelope func() []byte // with its stream, seq and time too
}

func newMessage(e *journal.Event) *message {
	head := func() []byte { return fmt.Appendf(nil, "id: %d\nevent: %s\ndata: ", e.Position, e.Type) }
	return &message{
		Event: e,
		plain: sync.OnceValue(func() []byte { return slices.Concat(head(), e.Data, []byte("\n\n")) }),
		envelope: sync.OnceValue(func() []byte {
			frame, envelope := bytes.NewBuffer(head()), e.Envelope
			if len(envelope.Data) > maxFrame {
				envelope.Data = withExponents(envelope.Data)
			}
			_ = api.Encode(frame, envelope) // its data is JSON from the database
			return append(frame.Bytes(), '\n')
		}),
	}
}

// size is about the memory that m takes, with both its forms.
func (m *message) size() int { return 3*len(m.Data) + 512 }

// A download URL is stored as a path, since each listener may know the server
// by another name. No user's text can match this: its quotes would be escaped.
var linkPrefix = []byte(`"download_url": "`)

func (m *message) frameFor(c *api.Call) []byte {
	frame := m.plain()
	if i := bytes.Index(frame, linkPrefix); i >= 0 {
		i += len(linkPrefix)
		return slices.Concat(frame[:i], []byte(c.BaseURL()), frame[i:])
	}
	return frame
}

func (m *message) readableBy(principals []string) bool {
	return m.Readers == nil || slices.ContainsFunc(principals, func(p string) bool { return slices.Contains(m.Readers, p) })
}

// withExponents shortens the numbers in JSON from Postgres, which writes 1e-30 with all its zeros.
func withExponents(data []byte) (short []byte) {
	for i := 0; i < len(data); {
		start := i
		switch b := data[i]; {
		case b == '"':
			for i++; data[i] != '"'; i++ {
				if data[i] == '\\' {
					i++
				}
			}
			i++
			short = append(short, data[start:i]...)
		case '0' <= b && b <= '9':
			for i < len(data) && ('0' <= data[i] && data[i] <= '9' || data[i] == '.') {
				i++
			}
			short = appendNumber(short, data[start:i])
		default:
			short, i = append(short, b), i+1
		}
	}
	return short
}

func appendNumber(to, number []byte) []byte {
	const zeros = 4 // fewer are no longer than an exponent
	whole, fraction, _ := bytes.Cut(number, []byte("."))
	if digits := bytes.TrimRight(whole, "0"); len(fraction) == 0 && len(whole)-len(digits) >= zeros {
		return fmt.Appendf(to, "%se%d", digits, len(whole)-len(digits))
	}
	if digits := bytes.TrimLeft(fraction, "0"); string(whole) == "0" && len(fraction)-len(digits) >= zeros {
		if len(digits) == 0 {
			digits = whole
		}
		return fmt.Appendf(to, "%se-%d", digits, len(fraction))
	}
	return append(to, number...)
}
