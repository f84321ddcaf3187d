package document

// Flow maps each object to those that must be recomputed after it.
type Flow map[string][]string

// Add enters d's dependencies, and returns the objects that use other files.
func (f Flow) Add(d *Document) (external []string) {
	r := Resolver{Doc: d}
	for _, o := range d.Objects {
		refs := r.All(o)
		o.Meter().Keep(32 * len(refs))
		for _, ref := range refs {
			switch {
			case ref.file != "":
				external = append(external, o.Name)
			case ref.Object != o.Name && !ref.Hidden():
				f[ref.Object] = append(f[ref.Object], o.Name)
			}
		}
	}
	return external
}

// Below returns what lies strictly downstream of the seeds, each with a seed that reaches it.
func (f Flow) Below(seeds []string) map[string]string {
	reached := map[string]string{}
	for _, seed := range seeds {
		for todo := []string{seed}; len(todo) > 0; todo = todo[1:] {
			for _, next := range f[todo[0]] {
				if _, seen := reached[next]; !seen {
					reached[next], todo = seed, append(todo, next)
				}
			}
		}
	}
	return reached
}

// Loops numbers the strongly connected components, by Tarjan's method. Two
// objects have the same number exactly when each depends on the other.
func (f Flow) Loops() map[string]int {
	order, component := map[string]int{}, map[string]int{}
	var stack []string
	var visit func(string) int
	visit = func(name string) int {
		low, bottom := len(order)+1, len(stack)
		order[name], stack = low, append(stack, name)
		for _, next := range f[name] {
			if order[next] == 0 {
				low = min(low, visit(next))
			} else if component[next] == 0 {
				low = min(low, order[next])
			}
		}
		if low == order[name] {
			for _, member := range stack[bottom:] {
				component[member] = low
			}
			stack = stack[:bottom]
		}
		return low
	}
	for name := range f {
		if order[name] == 0 {
			visit(name)
		}
	}
	return component
}
