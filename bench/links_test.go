package bench_test

import (
	"fmt"
	"path"
	"strings"
	"testing"

	"github.com/interlock-cad/interlock/client"
	. "github.com/interlock-cad/interlock/internal/testkit"
)

// push gives an item a file.
func (s *interlock) push(b *testing.B, item, filename, content string) {
	b.Helper()
	pushed := Must(s.admin.Commit(b.Context(), item, client.Push{Content: strings.NewReader(content), Filename: filename}))(b)
	Equal(b, len(pushed.Warnings), 0)
}

// product makes a project with an assembly and its parts, which are named as in every
// other product. An item is called after its file.
func (s *interlock) product(b *testing.B, project string, parts int) {
	b.Helper()
	add := func(name, content string) {
		filename := path.Join(project, name)
		Must(s.admin.CreateItem(b.Context(), filename, client.ItemDetails{Projects: []string{project}}))(b)
		s.push(b, filename, filename, content)
	}
	names := make([]string, parts)
	for i := range names {
		names[i] = fmt.Sprintf("part%d.FCStd", i)
		add(names[i], Assembly(b))
	}
	add("assembly.FCStd", Assembly(b, names...))
}

// BenchmarkLinkedLocks locks a part and its assembly where the product is large, and
// where many products use the same file names, against one product of ten parts.
func BenchmarkLinkedLocks(b *testing.B) {
	for _, size := range []struct{ products, parts int }{{1, 2000}, {200, 10}} {
		b.Run(fmt.Sprintf("%d-products-of-%d-parts", size.products, size.parts), func(b *testing.B) {
			large, small := startInterlock(b), startInterlock(b)
			for i := range size.products {
				large.product(b, fmt.Sprint("product", i), size.parts)
			}
			small.product(b, "product0", 10)
			for _, name := range []string{"part0", "assembly"} {
				b.Run(name, func(b *testing.B) {
					cycle := func(s *interlock) func() float64 {
						station := Must(s.admin.RegisterWorkstation(b.Context(), "pc", "pc"))(b).ID
						return milliseconds(b, lockCycle(b, s.admin, "product0/"+name+".FCStd", client.Claim{WorkstationID: station, Level: "assembly"}))
					}
					compare(b, 51, "ms", cycle(large), cycle(small))
				})
			}
		})
	}
}
