package release

import (
	"cmp"
	"iter"
	"regexp"
	"slices"
	"strings"

	"github.com/interlock-cad/interlock/internal/freecad/document"
)

var (
	token    = regexp.MustCompile(`(?s)^(?:<<(?:\\.|[^\\])*?(?:>>|\\?$)|\d+(?:\.\d+)?(?:[eE][-+]?\d+)?|[\pL_][\pL\d_]*|.)`)
	quantity = regexp.MustCompile(`^-?\d+(\.\d+)?([eE][-+]?\d+)? ?(|[mcµunk]?m|in|ft|thou|deg|°|rad|k?g|k?N|[kMG]?Pa|s)$`)
)

// tokens yields the strings, numbers, names and other single characters of an expression.
func tokens(expression string) iter.Seq[string] {
	return func(yield func(string) bool) {
		for rest := expression; rest != ""; {
			next := token.FindString(rest)
			if rest = rest[len(next):]; !yield(next) {
				return
			}
		}
	}
}

// isOperand reports whether a dot after a token goes on with a path, and does not begin one.
func isOperand(token string) bool {
	return document.IsName(token) || token == ")" || token == "]" || strings.HasPrefix(token, "<<")
}

// plain returns an expression without what releases spell differently: spaces, the
// dot before a path within the object, and the separator of arguments.
func plain(expression string) string {
	kept := []string{""}
	for token := range tokens(expression) {
		switch {
		case token == " ", token == "." && !isOperand(kept[len(kept)-1]):
		case token == ",":
			kept = append(kept, ";")
		default:
			kept = append(kept, token)
		}
	}
	return strings.Join(kept, " ")
}

// plainCell does the same for a cell. Later releases mark text with an apostrophe, and quantities with an equals sign.
func plainCell(content string) string {
	if formula, is := strings.CutPrefix(content, "="); is || quantity.MatchString(content) {
		return "=" + plain(formula)
	}
	if document.IsNumber(content) { // it may be a quantity in a rarer unit, which an apostrophe would make text
		return content
	}
	return "'" + strings.TrimPrefix(content, "'")
}

// respell spells and orders expressions and cells as the newer document does, where they are the same.
func respell(p *part) {
	p.respellItems(document.ExpressionsProperty, "Expression", "path", "expression", plain)
	p.respellItems(document.CellsProperty, "Cell", "address", "content", plainCell)
}

func (p *part) respellItems(property, item, key, attr string, bare func(string) string) {
	prop, twin := p.Get(property), p.twin.Get(property).Value()
	if len(prop.Value().Children()) == 0 {
		return
	}
	models, order := map[string]*document.Element{}, map[string]int{}
	for i, el := range twin.All(item) {
		models[plain(el.Attr(key))], order[el.Attr(key)] = el, i+1
	}
	spellings := map[string]string{} // a cell may have moved, and so may an expression on a constraint
	for _, el := range twin.All(item) {
		spellings[bare(el.Attr(attr))] = el.Attr(attr)
	}
	items := slices.Clone(prop.Value().Kids)
	for i, el := range items {
		text, has := el.Lookup(attr)
		if el.Name != item || !has {
			continue
		}
		if spelling, known := spellings[bare(text)]; known {
			el = el.With(attr, spelling)
		}
		if model := models[plain(el.Attr(key))]; model != nil {
			if el = el.With(key, model.Attr(key)); bare(text) == bare(model.Attr(attr)) {
				el = el.With(attr, model.Attr(attr))
			}
		}
		items[i] = el
	}
	if item == "Expression" {
		rank := func(el *document.Element) int {
			if el.Name != item {
				return 0
			}
			return cmp.Or(order[el.Attr(key)], len(order)+1)
		}
		slices.SortStableFunc(items, func(a, b *document.Element) int { return rank(a) - rank(b) })
	}
	// The other files that the formulas use are listed in no fixed order.
	if links := prop.Value().Child("XLinks"); links != nil && twin.Child("XLinks") != nil {
		if slices.Equal(linkedFiles(links), linkedFiles(twin.Child("XLinks"))) {
			items[slices.Index(items, links)] = twin.Child("XLinks")
		}
	}
	p.put(prop.WithValue(prop.Value().WithKids(items)))
}

func linkedFiles(links *document.Element) (names []string) {
	for _, el := range links.Kids {
		names = append(names, el.Name+" "+el.Attr("file")+"#"+el.Attr("name")+" "+el.Attr("label"))
	}
	slices.Sort(names)
	return names
}
