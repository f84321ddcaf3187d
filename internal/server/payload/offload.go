package payload

import (
	"crypto/sha256"
	"encoding/base64"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/interlock-cad/interlock/internal/recordrules"
)

// piece is a string that has been moved out of a value.
type piece struct {
	ref   recordrules.BlobRef
	bytes []byte
}

// refSize is a little more than a reference takes. Moving out less would save nothing.
const refSize = 200

func pieceOf(s string) piece {
	p := piece{recordrules.BlobRef{Mime: "text/plain", Text: true}, []byte(s)}
	head, encoded, _ := strings.Cut(s, ";base64,")
	if mime, ok := strings.CutPrefix(head, "data:"); ok && len(mime) < 60 {
		// Only if it will come back exactly as it is.
		if decoded, err := base64.StdEncoding.DecodeString(encoded); err == nil && dataURL(mime, decoded) == s {
			p = piece{recordrules.BlobRef{Mime: mime}, decoded}
		}
	}
	p.ref.Hash, p.ref.Size = fmt.Sprintf("%x", sha256.Sum256(p.bytes)), int64(len(p.bytes))
	return p
}

func dataURL(mime string, content []byte) string {
	return "data:" + mime + ";base64," + base64.StdEncoding.EncodeToString(content)
}

// offload replaces each string that moves says so of with a reference.
func offload(value any, moves func(string) bool) (_ any, pieces []piece) {
	value = recordrules.Rewrite(value, func(leaf any) any {
		s, ok := leaf.(string)
		if !ok || !moves(s) {
			return leaf
		}
		p := pieceOf(s)
		pieces = append(pieces, p)
		ref, _ := recordrules.Decode(recordrules.Encode(map[string]any{"$blob": p.ref}))
		return ref
	})
	return value, pieces
}

func isDataURL(s string) bool { return len(s) > refSize && strings.HasPrefix(s, "data:") }

// offloadLargest moves out the data URLs, and as many of the longest strings as it takes to save excess bytes.
func offloadLargest(value any, excess int) (any, []piece) {
	var lengths []int
	recordrules.Rewrite(value, func(leaf any) any {
		if s, _ := leaf.(string); isDataURL(s) {
			excess -= len(s) - refSize
		} else if len(s) > refSize {
			lengths = append(lengths, len(s))
		}
		return leaf
	})
	slices.Sort(lengths)
	shortest := math.MaxInt
	for i := len(lengths) - 1; i >= 0 && excess > 0; i-- {
		shortest, excess = lengths[i], excess-(lengths[i]-refSize)
	}
	return offload(value, func(s string) bool { return isDataURL(s) || len(s) >= shortest })
}
