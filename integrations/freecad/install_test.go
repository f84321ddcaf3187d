package freecad_test

import (
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/interlock-cad/interlock/integrations/freecad"

	. "github.com/interlock-cad/interlock/internal/testkit"
)

// newHome returns a shell whose directory is a user's home, with no FreeCAD in it.
func newHome(t *testing.T) *Shell {
	if runtime.GOOS != "linux" {
		t.Skip("it is about Linux")
	}
	home := NewShell(t)
	home.Env = slices.DeleteFunc(home.Env, func(v string) bool { return strings.HasPrefix(v, "XDG_") || strings.HasPrefix(v, "INTERLOCK_") })
	home.Env = append(home.Env, "HOME="+home.Dir)
	return home
}

// asAddOn returns the binary and the profile that an installed add-on would use.
func asAddOn(t *testing.T, home *Shell, folder string, env ...string) (found [2]string) {
	t.Helper()
	cmd := exec.Command(Program(t, "python3"), "-B", "-c",
		`import binary, json, os; binary.choose_profile(); print(json.dumps([binary.find(), os.environ.get("INTERLOCK_HOME", "")]))`)
	cmd.Dir, cmd.Env = home.Path(folder+"/interlock_freecad"), slices.Concat(home.Env, env)
	Check(t, json.Unmarshal(Must(cmd.Output())(t), &found))
	return found
}

func TestInstallingRemovesAnOlderAddOnsFiles(t *testing.T) {
	mod := NewShell(t)
	for _, name := range []string{"Init.py", "interlock_freecad/gone.py", "interlock_freecad/__pycache__/gone.pyc", "interlock_freecad/old/x.py", "notes.txt"} {
		mod.Write("Interlock/"+name, "old")
	}
	fresh := NewShell(t)
	fresh.Write("Interlock/notes.txt", "old") // which is the user's
	for _, dir := range []string{mod.Dir, fresh.Dir} {
		Must(freecad.Install(dir, "interlock"))(t)
	}
	Equal(t, mod.Tree("Interlock"), fresh.Tree("Interlock"))
	Equal(t, mod.Read("Interlock/notes.txt"), "old")
}

func TestASandboxGetsTheProgramAndALogin(t *testing.T) {
	home := newHome(t)
	const flatpak, snap, login = ".var/app/org.freecad.FreeCAD/data/FreeCAD/v1-1", "snap/freecad/common", `{"url": "https://interlock.example.com", "token": "secret"}`
	home.Write(".config/interlock/login.json", login)
	home.Write(flatpak+"/Macro/a", "")
	home.Write(snap+"/user.cfg", "")
	home.Write(".local/share/flatpak/overrides/org.freecad.FreeCAD", "[Context]\nshared=!network;\n")
	_, said := home.Exits(0, "freecad", "install")
	Contains(t, said, "may not use the network", "may not read your login")

	for dir, profile := range map[string]string{flatpak: ".config/interlock", snap: snap + "/interlock"} {
		found := asAddOn(t, home, dir+"/Mod/Interlock")
		Equal(t, found, [2]string{home.Path(dir + "/Mod/Interlock/interlock_freecad/interlock"), home.Path(profile)})
		Contains(t, string(Must(exec.Command(found[0], "--version").Output())(t)), "interlock")
		Contains(t, home.Read(profile+"/login.json"), "secret")
	}
	Equal(t, Must(os.Stat(home.Path(snap+"/interlock/login.json")))(t).Mode().Perm(), 0o600)

	home.Write(snap+"/interlock/login.json", "a later one")
	home.Run("freecad", "install", "--dir", snap+"/Mod")
	Equal(t, home.Read(snap+"/interlock/login.json"), "a later one")
	Equal(t, asAddOn(t, home, snap+"/Mod/Interlock")[1], home.Path(snap+"/interlock"))
}

func TestASandboxIsFoundBeforeItsFirstRun(t *testing.T) {
	root, home := NewShell(t), t.TempDir()
	Equal(t, len(freecad.Sandboxes(root.Dir, home)), 0)
	root.Write("var/lib/flatpak/app/org.freecad.FreeCAD/current", "")
	root.Write("var/lib/flatpak/overrides/global", "[Context]\nfilesystems=!host;xdg-documents;\n")
	root.Write("snap/freecad/current", "")
	found := freecad.Sandboxes(root.Dir, home)
	Equal(t, found[0].ModDirs, []string{filepath.Join(home, ".var/app/org.freecad.FreeCAD/data/FreeCAD/Mod")})
	Contains(t, found[0].Obstacle.Error(), "--filesystem=home")
	Equal(t, found[1].ModDirs, []string{filepath.Join(home, "snap/freecad/common/Mod")})
}

func TestAnAddOnWithoutItsProgramLooksForIt(t *testing.T) {
	home := newHome(t)
	Must(freecad.Install(home.Dir, home.Path("moved away")))(t)
	path := "PATH=" + home.Path("tools") + ":/usr/bin:/bin"
	for _, place := range []string{".local/bin", "tools", "Interlock"} { // each comes before the last
		home.Write(place+"/interlock", "")
		Check(t, os.Chmod(home.Path(place+"/interlock"), 0o700))
		if _, err := os.Stat("/usr/bin/interlock"); err != nil || place != ".local/bin" {
			Equal(t, asAddOn(t, home, "Interlock", path), [2]string{home.Path(place + "/interlock"), ""})
		}
	}
}
