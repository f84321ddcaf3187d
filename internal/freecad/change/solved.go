package change

import (
	"math"
	"slices"
	"strings"

	"github.com/interlock-cad/interlock/internal/freecad/document"
	"github.com/interlock-cad/interlock/internal/freecad/rules"
)

// solverTolerance is how far solving an assembly again may move a part.
const solverTolerance = 1e-5

// solve finds the parts of an assembly that only its solver moved: those that hang on
// a grounded part by a joint that is fixed, or whose own freedom nobody has used.
func (c comparison) solve(changes []*Change) {
	moves, edits := map[string]*Change{}, map[string][]*Change{}
	for _, ch := range changes {
		if ch.Reshapes() {
			edits[ch.Object] = append(edits[ch.Object], ch)
		}
		if ch.editsValue(rules.Solved) {
			moves[ch.Object] = ch
		}
	}
	if len(moves) == 0 {
		return
	}
	var reached []string
	var shift float64 // how far the edits of joints moved their ends, in all
	joints, seen := map[string][]*document.Object{}, map[string]bool{}
	for _, o := range c.after.Objects {
		if ground := o.Prop("ObjectToGround").Text(); ground != "" {
			reached, seen[ground] = append(reached, ground), true
		} else if o.Prop("JointType") != nil && o.Prop("Suppressed").Text() != "true" && o.Prop("Activated").Text() != "false" {
			shift += lengthOf(edits[o.Name])
			for _, part := range c.after.jointParts(o) {
				joints[part] = append(joints[part], o)
			}
		}
	}
	for i := 0; i < len(reached); i++ {
		for _, joint := range joints[reached[i]] {
			for _, part := range c.after.jointParts(joint) {
				if seen[part] {
					continue
				}
				reached, seen[part] = append(reached, part), true
				switch ch := moves[part]; {
				case ch == nil:
				case joint.Prop("JointType").Text() == fixedJoint:
					ch.Effect, ch.Snapped = Followed, !SameObject(c.before.ByName[joint.Name], joint)
				case !c.samePose(joint):
					ch.Drifted = c.drifted(joint, shift)
				case edits[joint.Name] != nil: // from anywhere else, the solver would leave it elsewhere within its freedom
					ch.Effect, ch.Causes, ch.Drifted = Implied, edits[joint.Name], c.drifted(joint, shift)
				default:
					ch.Effect = Followed
				}
			}
		}
	}
}

// editsValue reports whether the change is an edit of a value that has a trait, and of no expression.
func (c *Change) editsValue(trait rules.Trait) bool {
	p := c.To.First()
	return c.Effect == Edited && c.To.Item == nil && p != nil && !strings.HasPrefix(c.Unit, ViewPrefix) &&
		rules.For(c.Now, p).Is(trait) && SameBindings(c.From.Bindings, c.To.Bindings)
}

// arrange finds the views of a drawing that only their projection group moved.
func (c comparison) arrange(changes []*Change) {
	var distributed map[string]bool
	for _, ch := range changes {
		if !ch.editsValue(rules.Arranged) {
			continue
		}
		if distributed == nil {
			distributed = map[string]bool{}
			for _, group := range c.after.Objects {
				for _, view := range group.Prop("Views").Picks() {
					distributed[view.Object] = distributed[view.Object] || group.Prop("AutoDistribute").Text() == "true"
				}
			}
		}
		if distributed[ch.Object] {
			ch.Effect = Followed
		}
	}
}

// handDown finds the members of a body that only took a new value from it.
func handDown(changes []*Change) {
	given := map[Key]*Change{}
	for _, ch := range changes {
		if ch.editsValue(rules.OfBody) && ch.Now.IsBody() {
			for _, member := range Members(ch.Now) {
				ch.Now.Meter().Keep(100)
				given[Key{member, ch.Unit}] = ch
			}
		}
	}
	for _, ch := range changes {
		if body := given[ch.Key]; body != nil && SameValue(body.To.First(), ch.To.First()) {
			ch.Effect, ch.Causes = Followed, []*Change{body}
		}
	}
}

const fixedJoint = "0"

// jointParts returns the two parts that a joint holds together, or none.
func (s *State) jointParts(joint *document.Object) (parts []string) {
	for _, end := range []string{"Reference1", "Reference2"} {
		picks := joint.Prop(end).Picks()
		if len(picks) == 0 {
			return nil
		}
		part := s.ByName[picks[0].Object]
		if first, _, _ := strings.Cut(picks[0].Path, "."); part != nil && part.Kind == "Assembly::AssemblyObject" { // as 1.0 has it
			part = s.ByName[first]
		}
		if part == nil {
			return nil
		}
		parts = append(parts, part.Name)
	}
	return parts
}

// samePose reports whether a joint's two ends stand to each other as they did.
func (c comparison) samePose(joint *document.Object) bool {
	before, after, ok := c.poses(joint)
	return ok && before.near(after, solverTolerance)
}

// Once a joint's end has shifted, the solver uses the freedom of every joint in the mechanism. It
// is taken to slide them by at most a multiple of that shift, and to turn them by at most an angle.
const (
	driftPerShift = 2
	driftAngle    = math.Pi / 180
)

// drifted reports whether a joint's ends stand so nearly as they did that a shift of joints explains the rest.
func (c comparison) drifted(joint *document.Object, shift float64) bool {
	before, after, ok := c.poses(joint)
	return ok && shift > 0 && before.distance(after) <= driftPerShift*shift && before.angle(after) <= driftAngle
}

// lengthOf returns how far some edits of a joint's offsets and distances move its ends.
func lengthOf(edits []*Change) (length float64) {
	for _, ch := range edits {
		switch was, now := ch.From.First(), ch.To.First(); {
		case was == nil || now == nil:
		case ch.Unit == "Offset1" || ch.Unit == "Offset2":
			length += placementOf(was).distance(placementOf(now))
		case ch.Unit == "Distance":
			length += math.Abs(document.FloatAttr(now.Value(), "value") - document.FloatAttr(was.Value(), "value"))
		}
	}
	return length
}

// poses returns how a joint's two ends stand to each other in each state, if it holds the same parts in both.
func (c comparison) poses(joint *document.Object) (before, after placement, ok bool) {
	was, parts := c.before.ByName[joint.Name], c.after.jointParts(joint)
	if !SameObject(was, joint) || !slices.Equal(c.before.jointParts(was), parts) {
		return before, after, false
	}
	pose := func(s *State, joint *document.Object) placement {
		end := func(i int, frame string) placement {
			return placementOf(s.ByName[parts[i]].Prop("Placement")).times(placementOf(joint.Prop(frame)))
		}
		return end(0, "Placement1").inverse().times(end(1, "Placement2"))
	}
	return pose(c.before, was), pose(c.after, joint), true
}
