package freecad_test

import (
	"cmp"
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	. "github.com/interlock-cad/interlock/internal/testkit"
)

// The size of the slice that runs by default.
const sweptSpecimens, sweptEdits = 10, 4

// excused gives the reason for each known exception, by a pattern for a specimen's name, its edits and what went wrong.
var excused = map[string]string{
	`o\.BoxCorners =`:                                       "a dimension's record of where its edges were, which is editable only by oversight",
	`^App::Link/jointed .*o\.ElementCount =`:                "FreeCAD moves a jointed link that has become an array at every recompute",
	`^JointObject.Joint/(Ball|Revolute|Slider) .*o\.Offset`: "the part may come to rest elsewhere within the freedom that the joint leaves",
	`^PartDesign::LinearPattern.* o\.Occurrences.*: Subject\.(Offset|Length)2? is [^;]*$`: "the size that the mode leaves unused is not recomputed",
	`^PartDesign::.*o\.Originals = o\.Originals\[:-1\]`:                                   "a pattern of nothing is not recomputed, and keeps whichever shape it had",
	`^Path.Adaptive .*o\.Active = False.*: \w+\.AdaptiveOutputState is [^;]*$`:            "an inactive operation does not renew its cache",
	`^Assembly::AssemblyLink .*o\.Rigid.*: Subject\.Group is [^;]*$`:                      "the same members stand in another order",
	`^Path.Slot .*o\.(ReverseDirection|ExtendPath|PathOrientation)`:                       "FreeCAD applies these to a slot's custom points again at every recompute",
	`^Path::FeatureShape .*o\.SortMode.*: Subject\.Path is [^;]*$`:                        "the edit is kept, but the path differs from that of either order, for a cause not yet known",
	`^Arch.Component .*Component\.PerimeterLength is [^;]*, want 0\.0`:                    "a recompute gives the merge the areas that FreeCAD's own result lacks",
	`^Arch.Space .*o\.Placement.*: Space\.IfcData is [^;]*$`:                              "only the copy of the IFC attributes differs, and not the attributes",
}

// TestSweep edits each property of each type of object in FreeCAD. If that changes
// anything, the diff must show it, a lock must cover it, and a merge must keep it.
//
//	INTERLOCK_SWEEP          a pattern for the specimens' names, such as . for all; without it, a slice by the seed
//	INTERLOCK_SWEEP_EDITS    at most so many edits of each specimen
//	INTERLOCK_SWEEP_REPEATS  an edit of an inherited property, on at most so many types of each workbench
//	INTERLOCK_SWEEP_BASES    the FreeCADs that save the bases; without it, the one under test and an older one
//	INTERLOCK_SWEEP_DIR      keeps the files, and FreeCAD's answers for the next run
func TestSweep(t *testing.T) {
	t.Parallel()
	for _, command := range FreeCADs(t) {
		editor := newSweeper(t, command)
		for _, author := range authorsOfBases(t, editor) {
			name := editor.Release + "-on-" + author.Release
			t.Run(name, func(t *testing.T) {
				editor.t, author.t = t, t
				s := &sweep{t: t, editor: editor, author: author, counts: map[string]int{}, seen: map[string]bool{}, tried: map[string][]string{}}
				s.run(filepath.Join(cmp.Or(os.Getenv("INTERLOCK_SWEEP_DIR"), t.TempDir()), name))
			})
		}
	}
}

func authorsOfBases(t *testing.T, editor *sweeper) (authors []*sweeper) {
	for command := range strings.FieldsSeq(os.Getenv("INTERLOCK_SWEEP_BASES")) {
		authors = append(authors, newSweeper(t, command))
	}
	if authors != nil {
		return authors
	}
	if older := OlderFreeCAD(t); older != editor.command {
		return []*sweeper{editor, newSweeper(t, older)}
	}
	return []*sweeper{editor}
}

// sweep is the edits that one release makes of the bases that another, or the same, has saved.
type sweep struct {
	t              *testing.T
	editor, author *sweeper
	counts         map[string]int
	seen           map[string]bool
	tried          map[string][]string // the types that each edit has been made to
}

// specimen is a document that holds one object under test, and an object named Source that feeds it.
type specimen struct {
	failure
	name, folder string

	Subject, Type string
	Upstream      []string // two edits of Source
	Unrelated     string
	Edits         []*sweptEdit
}

type sweptEdit struct {
	failure
	Property, Code  string
	Offered         bool     // by the property editor
	Alone, Together []string // the values that it changes by itself, and when followed by an upstream edit
}

func (e *sweptEdit) file() string {
	return fmt.Sprintf("%s-%.4x", e.Property, sha256.Sum256([]byte(e.Code)))
}

func (s *sweep) run(dir string) {
	pattern := os.Getenv("INTERLOCK_SWEEP")
	wanted := Must(regexp.Compile(pattern))(s.t)
	names := slices.DeleteFunc(slices.Clone(s.author.Names), func(name string) bool { return !wanted.MatchString(name) })
	most, _ := strconv.Atoi(os.Getenv("INTERLOCK_SWEEP_EDITS"))
	if pattern == "" {
		names = slices.DeleteFunc(names, func(name string) bool { return strings.HasSuffix(name, "/bare") })
		names, most = drawn(names, sweptSpecimens, s.author.Release), cmp.Or(most, sweptEdits)
	}
	for batch := range slices.Chunk(names, 40) {
		var verdicts []func()
		for _, sp := range s.prepare(dir, batch, most) {
			verdicts = append(verdicts, s.examine(sp)...)
		}
		s.editor.wait()
		for _, report := range verdicts {
			report()
		}
	}
	for _, what := range slices.Sorted(maps.Keys(s.counts)) {
		s.t.Logf("%6d %s", s.counts[what], what)
	}
	if s.counts["merges judged"] == 0 {
		s.t.Error("no merge was judged")
	}
}

// drawn returns n of the items, or all for 0, in an order that the seed and the key decide.
func drawn[T any](items []T, n int, key string) []T {
	sum := sha256.Sum256([]byte(key))
	rand.New(rand.NewPCG(Seed(), binary.LittleEndian.Uint64(sum[:]))).Shuffle(len(items), func(i, j int) {
		items[i], items[j] = items[j], items[i]
	})
	return items[:min(cmp.Or(n, len(items)), len(items))]
}

// prepare has FreeCAD save the specimens and their edits, and returns those that it could make.
func (s *sweep) prepare(dir string, names []string, most int) (specimens []*specimen) {
	for _, name := range names {
		folder := filepath.Join(dir, strings.NewReplacer("::", ".", "/", "-").Replace(name))
		Check(s.t, os.MkdirAll(folder, 0o700))
		specimens = append(specimens, &specimen{name: name, folder: folder})
	}
	stage := func(by *sweeper, function string) {
		for _, sp := range specimens {
			by.ask(function, filepath.Join(sp.folder, function), sp, map[string]any{"folder": sp.folder, "name": sp.name})
		}
		by.wait()
		specimens = slices.DeleteFunc(specimens, func(sp *specimen) bool {
			if sp.Error != "" {
				s.note("not made", sp, "", sp.Error)
			}
			return sp.Error != ""
		})
	}
	stage(s.author, "build")
	stage(s.editor, "survey")
	for _, sp := range specimens {
		sp.Edits = slices.DeleteFunc(drawn(sp.Edits, most, sp.name), func(e *sweptEdit) bool { return s.repeats(sp, e) })
		for _, e := range sp.Edits {
			arguments := map[string]any{"folder": sp.folder, "code": e.Code, "upstream": sp.Upstream[0], "save_as": e.file()}
			s.editor.ask("edit", filepath.Join(sp.folder, e.file()), e, arguments)
		}
	}
	s.editor.wait()
	return specimens
}

// repeats reports whether an edit has been made to enough other types. What sets a placement differs from type to type.
func (s *sweep) repeats(sp *specimen, e *sweptEdit) bool {
	enough, _ := strconv.Atoi(os.Getenv("INTERLOCK_SWEEP_REPEATS"))
	kind, _, _ := strings.Cut(sp.name, "/")
	key := kind[:max(0, strings.IndexAny(kind, ":."))] + e.Code
	if enough == 0 || e.Property == "Placement" || slices.Contains(s.tried[key], kind) {
		return false
	}
	if len(s.tried[key]) == enough {
		return true
	}
	s.tried[key] = append(s.tried[key], kind)
	return false
}
