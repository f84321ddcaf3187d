package freecad_test

import (
	"cmp"
	"image"
	"image/color"
	"image/draw"
	"image/gif"
	"image/png"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	. "github.com/interlock-cad/interlock/internal/testkit"
)

// TestMakeTheAnimation records the README's two windows.
func TestMakeTheAnimation(t *testing.T) {
	dir := os.Getenv("INTERLOCK_SCREENSHOT")
	if dir == "" {
		t.Skip("INTERLOCK_SCREENSHOT names no folder for the manual's pictures")
	}
	o := newOffice(t, CurrentFreeCAD(t), "designer", "machinist")
	o.begin(t, "bracket", bracketFile(t))
	film := &gif.GIF{}
	shoot := func() {
		time.Sleep(time.Second) // for the panel and the view to be drawn
		film.Image, film.Delay = append(film.Image, paletted(o.sideBySide(t))), append(film.Delay, 180)
	}
	for _, w := range o.windows {
		w.do("pose() or uncover()")
	}
	shoot()
	o.enter(o.first, "Sketch")
	o.first.do(`set_mm("Sketch", "width", 80)`)
	shoot()
	o.first.do("leave()")
	o.agree(wide)
	shoot()
	o.second.do(`begin_chamfer("Body", 80, 0)`)
	o.second.do(`(main := Gui.getMainWindow()).findChild(QtGui.QWidget, "chamferSize").setProperty("rawValue", 12.0) and None`)
	shoot()
	o.first.do(`set_property("Pad", "Length", 16)`)
	o.second.until("followed().waiting", "True")
	shoot()
	o.second.do("ok()")
	o.agree("49243.752")
	shoot()

	out := Must(os.Create(filepath.Join(dir, "live.gif")))(t)
	defer out.Close()
	Check(t, gif.EncodeAll(out, film))
}

func (o *office) sideBySide(t *testing.T) *image.RGBA {
	const gap = 8
	var shots []image.Image
	for _, w := range o.windows {
		path := filepath.Join(w.home, "shot.png")
		w.do("screenshot(%q)", path)
		file := Must(os.Open(path))(t)
		shots = append(shots, Must(png.Decode(file))(t))
		Check(t, file.Close())
	}
	size := shots[0].Bounds().Size()
	both := image.NewRGBA(image.Rect(0, 0, 2*size.X+gap, size.Y))
	for i, shot := range shots {
		draw.Draw(both, shot.Bounds().Add(image.Pt(i*(size.X+gap), 0)), shot, image.Point{}, draw.Src)
	}
	return both
}

// paletted keeps a picture's commonest colours, a step of eight apart.
func paletted(picture *image.RGBA) *image.Paletted {
	count := map[color.RGBA]int{}
	for p := range slices.Chunk(picture.Pix, 4) {
		count[color.RGBA{p[0] | 7, p[1] | 7, p[2] | 7, 255}]++
	}
	var palette color.Palette
	for _, c := range slices.SortedFunc(maps.Keys(count), func(a, b color.RGBA) int { return cmp.Compare(count[b], count[a]) })[:min(len(count), 256)] {
		palette = append(palette, c)
	}
	out := image.NewPaletted(picture.Rect, palette)
	draw.Draw(out, out.Rect, picture, image.Point{}, draw.Src)
	return out
}
