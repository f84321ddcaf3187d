package sessions

import (
	"fmt"
	"strings"

	"github.com/interlock-cad/interlock/internal/server/db"
)

// conflict describes a session to the holder of one that it overlaps.
type conflict struct {
	SessionID   string   `json:"session_id"`
	User        string   `json:"user"`
	Level       string   `json:"context_level"`
	ObjectID    *string  `json:"object_id"`
	SharedNodes []string `json:"shared_nodes" doc:"The first 1,000."`
	Message     string   `json:"message"`
	PartNumber  string   `json:"part_number,omitempty" doc:"If the session is on a linked item."`
}

func (l *lock) describeTo(other *lock, shared []string) conflict {
	const listed, named = 1000, 5
	c := conflict{l.id, l.user, l.level, db.Null(l.object), append([]string{}, shared[:min(len(shared), listed)]...), "", ""}
	switch c.Message = l.user + " is editing " + l.holder().Claim(); {
	case l.item.id != other.item.id:
		c.PartNumber = l.item.partNumber
		c.Message += " in " + c.PartNumber + ", and one of the two items uses the other"
	case len(shared) == 0 && (l.cone != nil || other.cone != nil || l.item.unknown[l.object]+l.item.unknown[other.object] != ""):
		c.Message += "; the feature graph does not say what both locks reach, so an overlap cannot be ruled out"
	case len(shared) == 0:
		c.Message += "; without a feature graph, an overlap cannot be ruled out"
	case len(shared) <= named:
		c.Message += "; both edits reach " + strings.Join(shared, ", ")
	default:
		c.Message += fmt.Sprintf("; both edits reach %s and %d more", strings.Join(shared[:named], ", "), len(shared)-named)
	}
	return c
}

func interference(conflicts []conflict) string {
	if len(conflicts) > 0 {
		return "soft"
	}
	return "none"
}
