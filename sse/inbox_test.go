package sse

import (
	"testing"

	"github.com/interlock-cad/interlock/internal/server/journal"
)

func TestAStalledListenersQueueIsEmptied(t *testing.T) {
	h := &Hub{byTopic: map[string]map[*inbox]struct{}{}}
	stalled, reading := newInbox(), newInbox()
	h.attach(stalled, []string{"t"})
	h.attach(reading, []string{"t"})
	data, heard := make([]byte, journal.MaxInline-1), int64(0)
	for position := int64(1); position <= 200; position++ {
		h.dispatch(newMessage(&journal.Event{Envelope: journal.Envelope{Position: position, Data: data}, Topics: []string{"t"}}))
		for position%5 == 0 && heard < position {
			queue, detached := reading.take()
			if detached || len(queue) == 0 || len(queue) > 2 || queue[0].Position != heard+1 {
				t.Fatalf("after event %d, a listener that keeps up got %d events, detached: %v", heard, len(queue), detached)
			}
			heard += int64(len(queue))
		}
	}
	if queue, detached := stalled.take(); len(queue) > 0 || !detached {
		t.Errorf("a stalled listener still has events: %d, detached: %v", len(queue), detached)
	}
}
