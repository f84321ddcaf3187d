package embedded

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
)

const oldestMajor = 14

// ErrNoCluster means that no server has run in a directory.
var ErrNoCluster = errors.New("there is no database")

var installed = []string{
	"/usr/lib/postgresql/*/bin", "/usr/pgsql-*/bin", "/usr/local/pgsql/bin",
	"/opt/homebrew/opt/postgresql*/bin", "/usr/local/opt/postgresql*/bin",
}

var majorVersion = regexp.MustCompile(`\(PostgreSQL\) (\d+)`)

// BinDir returns the directory of the Postgres binaries of one major version,
// or of the newest for 0. INTERLOCK_PG_BIN names the only place to look.
func BinDir(major int) (string, error) {
	dirs := []string{os.Getenv("INTERLOCK_PG_BIN")}
	if dirs[0] == "" {
		dirs = candidates()
	}
	versions := map[string]int{}
	dirs = slices.DeleteFunc(dirs, func(dir string) bool {
		out, _ := exec.Command(filepath.Join(dir, "postgres"), "--version").Output() //nolint:noctx // returns at once
		if m := majorVersion.FindSubmatch(out); m != nil {
			versions[dir], _ = strconv.Atoi(string(m[1]))
		}
		return versions[dir] < oldestMajor || major != 0 && versions[dir] != major
	})
	switch {
	case len(dirs) > 0:
		return slices.MaxFunc(dirs, func(a, b string) int { return cmp.Compare(versions[a], versions[b]) }), nil
	case major != 0:
		return "", fmt.Errorf("the data was written by Postgres %d, which is not installed; install it, or set INTERLOCK_PG_BIN", major)
	}
	return "", fmt.Errorf("found no Postgres %d or newer; install it (apt-get install postgresql), "+
		"set INTERLOCK_PG_BIN, or give --database-url", oldestMajor)
}

func candidates() (dirs []string) {
	for _, pattern := range installed {
		found, _ := filepath.Glob(pattern)
		dirs = append(dirs, found...)
	}
	if path, err := exec.LookPath("postgres"); err == nil {
		dirs = append(dirs, filepath.Dir(path))
	}
	return dirs
}
