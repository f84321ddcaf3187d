package release

import (
	"cmp"
	"fmt"
	"strconv"
	"strings"

	"github.com/interlock-cad/interlock/internal/freecad/document"
)

// Release is a major and minor version of FreeCAD. The zero value is older than any.
type Release struct{ major, minor int }

var (
	v1_0  = Release{1, 0}
	v1_1  = Release{1, 1}
	v26_3 = Release{26, 3}
)

// Of returns the release that saved d, or the zero value if d does not say.
func Of(d *document.Document) Release {
	major, rest, _ := strings.Cut(d.Version(), ".")
	r, _ := Parse(major + "." + rest[:len(rest)-len(strings.TrimLeft(rest, "0123456789"))])
	return r
}

// Parse reads a release such as "0.20" or "1.1".
func Parse(s string) (Release, error) {
	before, after, _ := strings.Cut(s, ".")
	major, errMajor := strconv.ParseUint(before, 10, 16)
	minor, errMinor := strconv.ParseUint(after, 10, 16)
	if errMajor != nil || errMinor != nil {
		return Release{}, fmt.Errorf("%.20q is not a release of FreeCAD, such as 1.1", s)
	}
	return Release{int(major), int(minor)}, nil
}

// Compare returns -1 if r is older than other, +1 if it is newer, and else 0.
func (r Release) Compare(other Release) int {
	return cmp.Or(cmp.Compare(r.major, other.major), cmp.Compare(r.minor, other.minor))
}

func (r Release) String() string { return fmt.Sprintf("%d.%d", r.major, r.minor) }

func (r Release) before(other Release) bool { return r.Compare(other) < 0 }

// published returns the number under which a development series came out.
func (r Release) published() Release {
	switch r {
	case Release{0, 22}:
		return v1_0
	case Release{1, 2}:
		return v26_3
	}
	return r
}
