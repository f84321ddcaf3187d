package merge

import (
	"cmp"
	"maps"
	"regexp"
	"slices"
	"strings"
	"sync"

	"github.com/interlock-cad/interlock/internal/freecad/document"
)

// authorsNames has the names and labels that our new objects have in their author's file, by those
// that the merge gave them. Until there is a merged file, nobody knows the latter.
type authorsNames struct {
	names, labels map[string]string
	pattern       func() *regexp.Regexp // of the labels
}

func authorsNamesOf(asWritten, renamed, theirs *document.Document) authorsNames {
	a := authorsNames{names: map[string]string{}, labels: map[string]string{}}
	for i, o := range renamed.Objects {
		was := asWritten.Objects[i]
		if was == o || theirs.ByName[o.Name] != nil {
			continue
		}
		if a.names[o.Name] = was.Name; o.Label() != was.Label() {
			a.labels[o.Label()] = was.Label()
		}
	}
	a.pattern = sync.OnceValue(func() *regexp.Regexp {
		labels := slices.Sorted(maps.Keys(a.labels))
		for i, label := range labels {
			labels[i] = regexp.QuoteMeta(label)
		}
		pattern, _ := regexp.Compile(`(^|[^\pL\pN_])(` + strings.Join(labels, "|") + `)\b`) // nil if they are too many
		return pattern
	})
	return a
}

// restore returns a conflict in its authors' words.
func (a authorsNames) restore(c Conflict) Conflict {
	c.Object = cmp.Or(a.names[c.Object], c.Object)
	c.Reason, c.Ours = a.say("our ", c.Reason)[0], a.say("", c.Ours)[0]
	return c
}

// say puts the author's labels into some texts, each after a prefix.
func (a authorsNames) say(prefix string, texts ...string) []string {
	for i, text := range texts {
		if len(a.labels) == 0 || a.pattern() == nil {
			break
		}
		texts[i] = a.pattern().ReplaceAllStringFunc(text, func(match string) string {
			parts := a.pattern().FindStringSubmatch(match)
			return parts[1] + prefix + a.labels[parts[2]]
		})
	}
	return texts
}
