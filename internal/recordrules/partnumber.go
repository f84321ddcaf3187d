package recordrules

import (
	"crypto/sha256"
	"fmt"
	"path"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/interlock-cad/interlock/internal/text"
)

// MaxPartNumber is the most characters that a part number has.
const MaxPartNumber = 200

// Standing says whether a new file can have a part number.
type Standing int

// The standings.
const (
	Free    Standing = iota
	Taken            // by another file, or by an item that is hidden or retired
	Foreign          // by an item of another project
)

// UsualPartNumbers returns what a file is called if it can be: its name, its path, and that with its extension.
func UsualPartNumbers(filename string) []string {
	stem := strings.TrimSuffix(filename, path.Ext(filename))
	return usable(path.Base(stem), stem, filename)
}

// ProjectPartNumbers returns what a file is called when another project has one of its usual numbers.
func ProjectPartNumbers(project, filename string) []string {
	if project == "" {
		return nil
	}
	return usable(project+"/"+strings.TrimSuffix(filename, path.Ext(filename)), project+"/"+filename)
}

func usable(numbers ...string) []string {
	for i := range numbers {
		numbers[i] = text.Clean(numbers[i])
	}
	return slices.DeleteFunc(slices.Compact(numbers), func(n string) bool {
		return n == "" || n == "." || n == ".." || utf8.RuneCountInString(n) > MaxPartNumber
	})
}

// ChoosePartNumber returns the first number for a new file that ask finds free. When the usual ones and the
// project's have run out, it is the file's name with a suffix, of which there is no end.
func ChoosePartNumber(project, filename string, ask func(number string) (Standing, error)) (string, error) {
	for _, number := range UsualPartNumbers(filename) {
		standing, err := ask(number)
		if err != nil || standing == Free {
			return number, err
		} else if standing == Foreign && project != "" {
			break
		}
	}
	numbers, name := ProjectPartNumbers(project, filename), strings.TrimSuffix(path.Base(filename), path.Ext(filename))
	for n := 0; ; n++ {
		suffix := sha256.Sum256(fmt.Appendf(nil, "%q %q %d", text.Key(project), text.Key(filename), n))
		number := text.Clean(fmt.Sprintf("%.*s~%.4x", MaxPartNumber-9, name, suffix))
		if n < len(numbers) {
			number = numbers[n]
		}
		if standing, err := ask(number); err != nil || standing == Free {
			return number, err
		}
	}
}
