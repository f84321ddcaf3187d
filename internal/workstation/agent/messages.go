package agent

import (
	"context"
	"errors"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/interlock-cad/interlock/client"
	"github.com/interlock-cad/interlock/internal/freecad/merge"
	"github.com/interlock-cad/interlock/internal/workstation/workspace"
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
	"the push by", "the change by",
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

// explain says an error to an engineer at a window.
func explain(err error) string {
	refusal, _ := errors.AsType[*client.Error](err)
	switch code := client.Code(err); {
	case isOutage(err):
		return "The server cannot be reached."
	case errors.Is(err, workspace.ErrNotFound):
		return "This file is not in a project's folder, so it is not shared."
	case errors.Is(err, errNotAnItem):
		return "This file is not shared yet."
	case errors.As(err, new(merge.ContradictionError)):
		return "One of your choices needs a change that another gives up. Choose the same side for both."
	case code == client.CodeUnauthorized:
		return "The server does not accept your sign-in."
	case code == client.CodeHeadMoved:
		return "It has changed since you looked. Look at the new change, and try again."
	case code == client.CodeNeedsRecompute:
		return "That state is a merge that was not recomputed, so it cannot be released. Release the present one."
	case code == client.CodeRetired:
		return "It has been deleted from the project."
	case code == client.CodeLockedByOther && refusal.Holder != nil:
		return refusal.Holder.User + " is editing something that this would change. Try again when they are done."
	}
	return sentence(plain(err.Error()))
}

func isOutage(err error) bool {
	return client.IsTemporary(err) || errors.Is(err, context.DeadlineExceeded)
}

var (
	forTerminal = regexp.MustCompile("`|(^| )--[a-z]|INTERLOCK_")
	identifier  = regexp.MustCompile(` ?\(?\b([0-9a-f]{64}|[0-7][0-9A-HJKMNP-TV-Z]{25})\b\)?`)
)

// plain takes ids and hashes out of a text that was written for a terminal, and any advice that needs one.
func plain(text string) string {
	text, _, _ = strings.Cut(text, ". Your file is kept")
	clauses := strings.Split(identifier.ReplaceAllString(text, ""), "; ")
	return strings.Join(append(clauses[:1:1], slices.DeleteFunc(clauses[1:], forTerminal.MatchString)...), "; ")
}

// needsNothing matches the warnings that leave the user nothing to check.
var needsNothing = regexp.MustCompile(`^(both sides added|left out of|(ours|theirs) was saved by) `)

// warn passes on what a merge or the server has to say of a document.
func (a *agent) warn(name string, warnings []string) {
	for _, warning := range warnings {
		text := plain(toAuthor.Replace(warning))
		if !strings.Contains(text, name+".FCStd") {
			text = name + ": " + text
		}
		a.tell(!needsNothing.MatchString(warning), "%s.", strings.ReplaceAll(text, ".FCStd", ""))
	}
}

// titleOf is what FreeCAD calls the document in a file.
func titleOf(path string) string {
	return strings.TrimSuffix(filepath.Base(path), filepath.Ext(path))
}

// nameOf is what the user calls an item: its file's title, if a folder here has it.
func (a *agent) nameOf(part string) string {
	for _, w := range a.folders {
		if f, _ := w.File(part); f.Path != "" {
			return titleOf(f.Path)
		}
	}
	return part
}
