package delta_test

import (
	"archive/zip"
	"bytes"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"github.com/klauspost/compress/zstd"

	"github.com/interlock-cad/interlock/internal/freecad/delta"
	"github.com/interlock-cad/interlock/internal/samples"

	"github.com/interlock-cad/interlock/internal/freecad/meter"
	. "github.com/interlock-cad/interlock/internal/testkit"
)

// FreeCAD's own Python has the zlib that it saves with.
func TestDeflateIsZlibs(t *testing.T) {
	t.Parallel()
	dir, chance := t.TempDir(), rand.New(rand.NewPCG(Seed(), 0))
	inputs := [][]byte{{}, {'a'}, make([]byte, 100_000)}
	for _, alphabet := range []int{2, 12, 256} {
		for _, size := range []int{5, 300, 16383, 150_000} {
			var data []byte
			for len(data) < size { // skewed letters, and repeats from any distance
				if from := chance.IntN(len(data) + 1); chance.IntN(20) == 0 && alphabet < 256 {
					data = append(data, data[from:min(len(data), from+chance.IntN(400))]...)
				}
				data = append(data, byte(int(chance.ExpFloat64()*float64(alphabet))))
			}
			inputs = append(inputs, data[:size])
		}
	}
	for i, data := range inputs {
		Check(t, os.WriteFile(filepath.Join(dir, fmt.Sprint(i)), data, 0o600))
	}
	log := RunFreeCAD(t, FreeCADs(t)[0], dir, fmt.Sprintf(`
import pathlib, zlib
for i in range(%d):
    for level in range(1, 10):
        pathlib.Path(%q, f"{i}.{level}").write_bytes(zlib.compress(pathlib.Path(%[2]q, str(i)).read_bytes(), level)[2:-4])`, len(inputs), dir))
	for i, data := range inputs {
		for level := 1; level <= 9; level++ {
			if want, err := os.ReadFile(filepath.Join(dir, fmt.Sprint(i, ".", level))); !bytes.Equal(delta.Deflate(data, level), want) {
				t.Fatalf("input %d, of %d bytes, differs at level %d (%v)\n%s", i, len(data), level, err, log)
			}
		}
	}
}

func TestEveryEditOfTheSamples(t *testing.T) {
	t.Parallel()
	for _, release := range samples.Releases {
		base := samples.File(release, "bracket")
		for _, name := range []string{"bracket", "wide", "hole", "fillet", "red"} {
			target := samples.File(release, name)
			made := Must(delta.Make(nil, base, target))(t)
			Equal(t, Hash(Must(delta.Apply(nil, base, made))(t)), Hash(target))
			if len(made) > len(target)/2 {
				t.Errorf("%s of %s: a delta of %d bytes for a file of %d", name, release, len(made), len(target))
			}
		}
	}
}

func TestAnotherCompressorsEntriesGoAsTheyAre(t *testing.T) {
	t.Parallel()
	noise := make([]byte, 50_000)
	_, _ = rand.NewChaCha8([32]byte{}).Read(noise)
	pack := func(second string) []byte {
		var out bytes.Buffer
		w := zip.NewWriter(&out)
		Must(Must(w.Create("noise"))(t).Write(noise))(t)
		Must(io.WriteString(Must(w.Create("text"))(t), strings.Repeat(second, 1000)))(t)
		Check(t, w.Close())
		return out.Bytes()
	}
	Equal(t, Must(delta.Apply(nil, pack("a"), Must(delta.Make(nil, pack("a"), pack("b")))(t)))(t), pack("b"))
	for _, base := range [][]byte{noise, samples.File("1.0", "bracket")} {
		_, err := delta.Make(nil, base, pack("b"))
		Equal(t, errors.Is(err, delta.ErrUnsuited), true)
	}
}

// checkCost fails if work allocates much more than it has counted. The test must not be parallel.
func checkCost(t *testing.T, work func(*meter.Meter) error) error {
	t.Helper()
	var reserved uint64
	m := meter.New(t.Context(), func(bytes int64) error {
		if reserved+uint64(bytes) > 48<<20 {
			return meter.LimitError("memory")
		}
		reserved += uint64(bytes)
		return nil
	})
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	err := m.Run(func() error { return work(m) })
	runtime.ReadMemStats(&after)
	if allocated := after.TotalAlloc - before.TotalAlloc; allocated > 4*reserved+uint64(m.Steps())*8+4<<20 {
		t.Errorf("%d bytes were allocated, and %d counted, in %d steps", allocated, reserved, m.Steps())
	}
	return err
}

func FuzzApply(f *testing.F) {
	base := samples.File("0.20", "assembly")
	encoder := Must(zstd.NewWriter(nil))(f)
	f.Add([]byte{10, 0, 0, 9, 1, 1, 'a', 8, 2, 'a', 'b', 0, 0}, []byte{1, 0}, uint16(0))
	f.Add([]byte{0, 0xe8, 7, 0, 0, 0, 0xcf, 0x0f}, []byte{1, 0}, uint16(65535)) // the same 1,000 bytes again and again
	f.Fuzz(func(t *testing.T, patch, dictionary []byte, repeats uint16) {
		changes := encoder.EncodeAll(bytes.Repeat(patch, 1+int(repeats)), append([]byte("ILD1"), dictionary...))
		var target []byte
		err := checkCost(t, func(m *meter.Meter) (err error) {
			target, err = delta.Apply(m, base, changes)
			return err
		})
		if err != nil && target != nil || len(target) > delta.MaxSize {
			t.Errorf("%d bytes, with the error %v", len(target), err)
		}
	})
}

func FuzzMake(f *testing.F) {
	base := samples.File("0.20", "bracket")
	f.Add(samples.File("0.20", "wide"))
	f.Fuzz(func(t *testing.T, target []byte) {
		var made []byte
		if checkCost(t, func(m *meter.Meter) (err error) {
			made, err = delta.Make(m, base, target)
			return err
		}) == nil {
			Equal(t, Must(delta.Apply(nil, base, made))(t), target)
		}
	})
}
