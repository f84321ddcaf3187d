// Package text puts what people type into the forms that are stored and compared.
package text

import (
	"bytes"
	"errors"
	"fmt"
	"regexp"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/cases"
	utf "golang.org/x/text/encoding/unicode"
	"golang.org/x/text/unicode/norm"
)

// Clean returns a name as it is shown: trimmed and in NFC.
func Clean(name string) string {
	return norm.NFC.String(strings.TrimSpace(name))
}

// Key returns the form in which two names are equal if they differ only in
// letter case, Unicode form or surrounding space.
func Key(name string) string {
	if !strings.ContainsFunc(name, func(r rune) bool { return r >= utf8.RuneSelf }) {
		return strings.ToLower(strings.TrimSpace(name))
	}
	return norm.NFC.String(cases.Fold().String(Clean(name)))
}

// Check reports invalid UTF-8 and control characters. Multiline text may hold
// tabs and line ends.
func Check(s string, multiline bool) error {
	if !utf8.ValidString(s) {
		return errors.New("is not valid UTF-8")
	}
	for _, r := range s {
		layout := r == '\n' || r == '\r' || r == '\t'
		if unicode.IsControl(r) && (!multiline || !layout) {
			return fmt.Errorf("contains the control character %U", r)
		}
	}
	return nil
}

// Decode returns a text file as UTF-8 without a byte-order mark. It reads
// UTF-16 too, when marked, since that is what Windows shells write.
func Decode(file []byte) ([]byte, error) {
	if bytes.HasPrefix(file, []byte{0xFF, 0xFE}) || bytes.HasPrefix(file, []byte{0xFE, 0xFF}) {
		return utf.UTF16(utf.BigEndian, utf.ExpectBOM).NewDecoder().Bytes(file)
	}
	if !utf8.Valid(file) {
		return nil, errors.New("it is not valid UTF-8")
	}
	return bytes.TrimPrefix(file, []byte("\uFEFF")), nil
}

var (
	forbidden = regexp.MustCompile(`[<>:"/\\|?*\x00-\x1f]|[. ]$`)
	devices   = regexp.MustCompile(`(?i)^(con|prn|aux|nul|conin\$|conout\$|(com|lpt)[0-9¹²³]) *(\.|$)`)
)

// Portable returns a name that any system takes as one file's: what Windows
// forbids becomes an underscore.
func Portable(name string) string {
	if name = forbidden.ReplaceAllString(name, "_"); name == "" || devices.MatchString(name) {
		return "_" + name
	}
	return name
}
