package recordrules

import (
	"regexp"
	"strings"

	"golang.org/x/text/unicode/norm"

	"github.com/interlock-cad/interlock/internal/problem"
)

var (
	handlePattern = regexp.MustCompile(`^[A-Za-z0-9._~-]{1,100}$`)
	handleWords   = regexp.MustCompile(`[a-z0-9]+`)
	accents       = regexp.MustCompile(`\pM`)
)

// Handle returns that of an entity or a group, or "" if r has none.
func (r Record) Handle() string {
	if r.TypeID != EntityType && r.TypeID != GroupType {
		return ""
	}
	content, _ := DecodeObject("content", r.Content)
	handle, _ := content["handle"].(string)
	return handle
}

// CheckHandle refuses a handle that could not stand in a URL as it is.
func CheckHandle(handle string) error {
	if !handlePattern.MatchString(handle) || handle == "." || handle == ".." {
		return problem.Invalid("content.handle", "%.80q is not safe in a URL; use up to 100 of A-Z, a-z, 0-9 and . _ ~ -", handle)
	}
	return nil
}

// ErrHandleTaken returns the refusal of a handle that another record of the type has.
func ErrHandleTaken(handle string) error {
	return problem.Conflict(problem.CodeAlreadyExists, "the handle %q is taken (letter case does not count)", handle)
}

// DeriveHandle makes one for an entity whose name cannot be its handle. The id
// at its end keeps it from being anyone else's name.
func DeriveHandle(name, id string) string {
	words := strings.Join(handleWords.FindAllString(accents.ReplaceAllString(strings.ToLower(norm.NFKD.String(name)), ""), -1), "-")
	return strings.TrimLeft(words[:min(len(words), 35)]+"-"+strings.ToLower(id), "-")
}
