package recordrules

import (
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"math/big"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/interlock-cad/interlock/internal/problem"
	"github.com/interlock-cad/interlock/internal/text"
)

// Terms returns all that a record can be found by, other than its ids and times:
// its words, its top-level scalars and its associations. One index over these
// serves every such filter, and means the same in every store and locale.
func Terms(r Record) []string {
	terms := []string{}
	value, _ := Decode(r.Content)
	Rewrite(value, func(leaf any) any {
		if s, ok := leaf.(string); ok && !strings.HasPrefix(s, "data:") {
			terms = append(terms, words(s)...)
		}
		return leaf
	})
	content, _ := value.(map[string]any)
	for name, member := range content {
		if t, isScalar := fieldTerm(name, member); isScalar {
			terms = append(terms, t)
		}
	}
	for _, a := range r.Associations {
		if terms = append(terms, term(a.Kind[:1], a.Label, a.RecordID)); a.Kind == Relationship {
			terms = append(terms, term("r", "", a.RecordID))
		}
	}
	slices.Sort(terms)
	return slices.Compact(terms)
}

func (f Filter) terms() (terms []string, err error) {
	if terms = words(f.Search); len(terms) == 0 && strings.TrimSpace(f.Search) != "" {
		return nil, problem.Invalid("search", "has no word in it; a search is plain words, with no operators")
	}
	for _, tag := range f.Tags {
		terms = append(terms, term("t", tag, ""))
	}
	if f.HasAttachment != "" {
		terms = append(terms, term("a", f.HasAttachment, ""))
	}
	if f.RelatedTo != (Relation{}) {
		if f.RelatedTo.RecordID == "" {
			return nil, problem.Invalid("relatedTo", "needs the id of a record")
		}
		terms = append(terms, term("r", f.RelatedTo.Label, f.RelatedTo.RecordID))
	}
	if f.Content == nil || string(f.Content) == "null" {
		return terms, nil
	}
	fields, err := DecodeObject("content", f.Content)
	for name, value := range fields {
		t, isScalar := fieldTerm(name, value)
		if terms = append(terms, t); !isScalar {
			return nil, problem.Invalid("content."+name, "only a string, number, boolean or null can be matched")
		}
	}
	return terms, err
}

// term joins parts, and stands in a hash for what is too long to index.
func term(kind string, parts ...string) string {
	joined := strings.Join(parts, "\x1f")
	if len(joined) > 100 {
		return fmt.Sprintf("%s#%.16x", kind, sha256.Sum256([]byte(joined)))
	}
	return kind + ":" + joined
}

func words(s string) (terms []string) {
	for word := range strings.FieldsFuncSeq(text.Key(s), func(r rune) bool { return !unicode.In(r, unicode.Letter, unicode.Number, unicode.Mark) }) {
		// Chinese and Japanese put no spaces between words, so each character counts as one.
		for word != "" {
			end := strings.IndexFunc(word, func(r rune) bool { return unicode.In(r, unicode.Han, unicode.Hiragana, unicode.Katakana) })
			if end == 0 {
				_, end = utf8.DecodeRuneInString(word)
			} else if end < 0 {
				end = len(word)
			}
			terms = append(terms, term("w", word[:end]))
			word = word[end:]
		}
	}
	return terms
}

func fieldTerm(name string, value any) (t string, isScalar bool) {
	switch value := value.(type) {
	case []any, map[string]any:
		return "", false
	case json.Number: // 1.0 is 1
		if exact, ok := new(big.Rat).SetString(string(value)); ok && CheckValue("", value) == nil {
			return term("f", name, exact.RatString()), true
		}
	}
	return term("f", name, string(Encode(value))), true
}
