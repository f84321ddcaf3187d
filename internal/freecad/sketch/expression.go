package sketch

import (
	"regexp"
	"strconv"
	"strings"

	"github.com/interlock-cad/interlock/internal/freecad/document"
)

const (
	quotedStep = `<<(?:[^\\>]|\\.|>[^>])*>>`
	bareStep   = `[\w\x{80}-\x{10ffff}]+`
	anyStep    = `(?:` + quotedStep + `|` + bareStep + `)`
)

// pathPattern matches a whole path or string in an expression, and
// constraintPattern a path that leads to a constraint: its object and its last step.
var (
	pathPattern       = regexp.MustCompile(`\.?` + anyStep + `(?:[.#]` + anyStep + `|\[\d+\])*`)
	constraintPattern = regexp.MustCompile(`^(?:(` + anyStep + `)?\.)?Constraints(\.` + anyStep + `|\[\d+\])`)
	escapePattern     = regexp.MustCompile(`\\(.)`)
)

func unquote(step string) string {
	if inner, ok := strings.CutPrefix(step, "<<"); ok {
		return escapePattern.ReplaceAllString(strings.TrimSuffix(inner, ">>"), "$1")
	}
	return step
}

// rewrite returns an expression with each use of one of s's own constraints
// replaced. The step that names it is ".width" or "[3]".
func (s *sketch) rewrite(expression string, replace func(constraint int, step string) string) string {
	if !strings.Contains(expression, "Constraints") {
		return expression
	}
	return pathPattern.ReplaceAllStringFunc(expression, func(path string) string {
		match := constraintPattern.FindStringSubmatch(path)
		if match == nil {
			return path
		}
		object, step := unquote(match[1]), match[2]
		i := s.find(unquote(strings.TrimPrefix(step, ".")))
		if i == absent || object != "" && object != s.Object.Name && object != s.Object.Label() {
			return path
		}
		return strings.TrimSuffix(match[0], step) + replace(i, step) + path[len(match[0]):]
	})
}

func indexStep(i int) string { return "[" + strconv.Itoa(i) + "]" }

// ownPrefix matches the ways to write the start of a path to a constraint that formula has numbered.
var ownPrefix = regexp.MustCompile(anyStep + `?\.?Constraints\x00`)

// formula returns the expression that sets c, in a form that renaming and
// renumbering do not change: constraints have the numbers in renumbered, or their own if that is nil.
func (s *sketch) formula(c *constraint, renumbered []int) string {
	text := s.rewrite(c.binding.Attr("expression"), func(i int, _ string) string {
		if renumbered != nil {
			i = renumbered[i]
		}
		return "\x00" + indexStep(i)
	})
	if strings.Contains(text, "\x00") {
		return ownPrefix.ReplaceAllString(text, "")
	}
	return text
}

// stepTo returns the step of a path that names c, which was step until now.
func stepTo(c *constraint, step string) string {
	switch {
	case step == indexStep(c.number-1), c.name != "" && unquote(strings.TrimPrefix(step, ".")) == c.name:
		return step
	case document.IsName(c.name) && !document.IsNumber(c.name) && len(c.name) > longestUnit:
		return "." + c.name
	}
	return indexStep(c.number - 1)
}

// longestUnit is the length of a name that FreeCAD might read as a unit or a
// constant, such as "mm" or "thou". An index is always safe.
const longestUnit = 4
