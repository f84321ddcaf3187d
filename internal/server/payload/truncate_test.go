package payload

import (
	"strings"
	"testing"
	"unicode/utf8"

	"pgregory.net/rapid"

	"github.com/interlock-cad/interlock/internal/recordrules"
)

func TestTruncatingKeepsSmallPartsWhole(t *testing.T) {
	expand := strings.NewReplacer("…", strings.Repeat("a", 200))
	for _, c := range [][2]string{
		{`{"body":"…","tags":["x"]}`, `{"body":"aaaaaaaaaaaaaaaaaaaaaaaaaa","tags":["x"]}`},
		{`{"a":"…","b":{"c":"…"}}`, `{"a":"aaaaaaaaaaaaaa","b":{"c":"aaaaaaaaaaaaaa"}}`},
		{`{"at":"2025-03-31T14:00:00Z","text":"…"}`, `{"at":"2025-03-31T14:00:00Z","text":"aaaaaaaaaaa"}`},
		{`{"deep":{"log":["…","new"]}}`, `{"deep":{"log":["new"]}}`},
		{`{"image":"data:image/png;base64,…"}`, `{"image":"data:image/png;base64,…"}`},
	} {
		value, _ := recordrules.Decode([]byte(expand.Replace(c[0])))
		if got := recordrules.Encode(new(truncation).shrink(value, encodedSize(value)-50)); string(got) != expand.Replace(c[1]) {
			t.Errorf("%s became %s, want %s", c[0], got, c[1])
		}
	}
}

func TestTextIsCutAtTheLastCharacterThatFits(t *testing.T) {
	texts := rapid.StringOf(rapid.RuneFrom([]rune("a\"\n\x01é\u2028設😀")))
	for seed := range 500 {
		s, size := texts.Example(seed), 2+seed%40
		got := textWithin(s, size)
		_, next := utf8.DecodeRuneInString(s[len(got):])
		if !utf8.ValidString(got) || encodedSize(got) > size || got != s && encodedSize(s[:len(got)+next]) <= size {
			t.Fatalf("%q within %d bytes is not %q", s, size, got)
		}
	}
}
