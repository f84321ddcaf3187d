package fcstd

// flow maps each object to those that must be recomputed after it.
type flow map[string][]string

// add enters d's dependencies, and returns the objects that use other files.
func (f flow) add(d *Document) (external []string) {
	r := resolver{doc: d}
	for _, o := range d.objects {
		for _, ref := range r.all(o) {
			switch {
			case ref.file != "":
				external = append(external, o.name)
			case ref.object != o.name && !ref.hidden():
				f[ref.object] = append(f[ref.object], o.name)
			}
		}
	}
	return external
}

// below returns what lies strictly downstream of the seeds, each with a seed that reaches it.
func (f flow) below(seeds []string) map[string]string {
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

// loops numbers the strongly connected components, by Tarjan's method. Two
// objects have the same number exactly when each depends on the other.
func (f flow) loops() map[string]int {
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
