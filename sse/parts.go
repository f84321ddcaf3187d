package sse

import (
	"context"
	"slices"
	"strings"

	"github.com/interlock-cad/interlock/subscriptions"
)

// hiddenPart reports whether an event would reach the listener only as one about a part of some assembly
// that it may not read. Hearing it would give away what that is made of.
func (s *stream) hiddenPart(ctx context.Context, m *message) (bool, error) {
	if s.workstationID == "" || slices.ContainsFunc(m.Topics, func(topic string) bool { return s.direct[topic] }) {
		return false, nil
	}
	for _, topic := range m.Topics {
		if key, isItem := strings.CutPrefix(topic, "item:"); isItem {
			covered, err := subscriptions.Covers(ctx, s.hub.db, s.workstationID, key)
			if covered {
				s.direct[topic] = true // there is nothing more to hide
			}
			return !covered, err
		}
	}
	return false, nil
}

// directTopics returns, as a set, those that do not stand for the parts of assemblies.
func directTopics(topics []string) map[string]bool {
	direct := make(map[string]bool, len(topics))
	for _, topic := range topics {
		direct[topic] = !strings.HasPrefix(topic, "parts:")
	}
	return direct
}
