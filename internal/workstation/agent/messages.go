package agent

import (
	"strings"
	"unicode"
	"unicode/utf8"
)

// toAuthor rewords what a merge says of "ours" and "theirs" for the author of ours.
var toAuthor = strings.NewReplacer(
	"both sides", "you and a colleague",
	"on both sides", "for you and for a colleague",
	"ours is now", "yours is now called",
	"ours cannot", "yours cannot",
	"ours was saved", "your file was saved",
	"theirs was saved", "the shared file was saved",
	"ours changed", "you changed",
	"theirs changed", "a colleague changed",
	"from ours", "from your side",
	"from theirs", "from your colleague's side",
	"left out of ours", "left out of your change",
	"left out of theirs", "left out of your colleague's change",
	" our ", " your ",
)

// sentence gives a text a full stop, and a capital letter unless it may begin with a name.
func sentence(text string) string {
	first, _, _ := strings.Cut(text, " ")
	if r, size := utf8.DecodeRuneInString(text); openingWords[first] {
		text = string(unicode.ToUpper(r)) + text[size:]
	}
	return strings.TrimRight(text, ". ") + "."
}

var openingWords = map[string]bool{
	"a": true, "an": true, "cannot": true, "earlier": true, "for": true, "in": true, "it": true, "no": true, "one": true, "only": true,
	"that": true, "the": true, "there": true, "this": true, "with": true, "you": true, "your": true,
}
