package main_test

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/interlock-cad/interlock/client"
	"github.com/interlock-cad/interlock/internal/freecad/document"
	"github.com/interlock-cad/interlock/internal/samples"
	. "github.com/interlock-cad/interlock/internal/testkit"
)

// tenfold returns a file with ten copies of a model, and two edits of that, each of one label.
func tenfold(b *testing.B, model []byte) (files [3][]byte) {
	doc := Must(document.Read(bytes.NewReader(model), int64(len(model))))(b)
	var objects []*document.Object
	for i := range 10 {
		r := document.Renaming{Names: map[string]string{}, Labels: map[string]string{}}
		for _, o := range doc.Objects {
			r.Names[o.Name], r.Labels[o.Label()] = fmt.Sprint(o.Name, "_", i), fmt.Sprint(o.Label(), "_", i)
		}
		objects = append(objects, r.Apply(doc).Objects...)
	}
	for i := range files {
		edited, label := slices.Clone(objects), objects[i].Prop("Label")
		if i > 0 {
			edited[i] = objects[i].With("Label", label.WithValue(label.Value().With("value", fmt.Sprint("edit ", i))))
		}
		var out bytes.Buffer
		Check(b, doc.WithObjects(doc.Self, edited).WriteMerged(&out, nil))
		files[i] = out.Bytes()
	}
	return files
}

// BenchmarkTenfoldModel pushes, compares and merges ten times each model of INTERLOCK_MODELS. It reports the time of
// each, and the server's peak memory so far. A merge that the budget refuses is logged, and has no time.
func BenchmarkTenfoldModel(b *testing.B) {
	models := map[string][]byte{"bracket": samples.File("1.0", "bracket")}
	for _, path := range filepath.SplitList(os.Getenv("INTERLOCK_MODELS")) {
		models[filepath.Base(path)] = Must(os.ReadFile(path))(b)
	}
	for name, model := range models {
		b.Run(name, func(b *testing.B) {
			files := tenfold(b, model)
			server := NewShell(b, append(os.Environ(), "INTERLOCK_ADMIN_TOKEN=token")...).Start("serve", "--addr", "127.0.0.1:0", "--database-url", Database(b))
			ctx, c := b.Context(), Must(client.New(server.Await("listening on "), "token"))(b)
			idle := server.Memory("VmHWM") / 1e6
			for n := 0; b.Loop(); n++ {
				part := fmt.Sprint("A", n)
				Must(c.CreateItem(ctx, part, client.ItemDetails{}))(b)
				push := func(file []byte, base string) error {
					pushed, err := c.Checkpoint(ctx, part, client.Push{Content: bytes.NewReader(file), BaseHash: base})
					if len(pushed.Warnings) > 0 {
						b.Log(pushed.Warnings)
					}
					return err
				}
				measure := func(step string, work func() error) {
					start := time.Now()
					if err := work(); err != nil {
						b.Log(step, ": ", err)
						return
					}
					b.ReportMetric(time.Since(start).Seconds(), step+"-s")
					b.ReportMetric(server.Memory("VmHWM")/1e6, step+"-peak-MB")
				}
				base := Hash(files[0])
				measure("push", func() error { return push(files[0], "") })
				Check(b, push(files[1], base))
				measure("diff", func() error { _, err := c.Diff(ctx, part, base, "head"); return err })
				measure("merge", func() error { return push(files[2], base) })
			}
			b.ReportMetric(idle, "idle-MB")
			b.ReportMetric(float64(len(files[0]))/1e6, "file-MB")
		})
	}
}
