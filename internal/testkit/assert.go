package testkit

import (
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
)

// T is what testing's and rapid's test values have in common.
type T interface {
	Helper()
	Fatalf(format string, args ...any)
}

// Check stops the test on an error.
func Check(t T, err error) {
	t.Helper()
	if err != nil {
		t.Fatalf("%v", err)
	}
}

// Must takes the results of a call that should succeed: Must(f())(t).
func Must[V any](v V, err error) func(T) V {
	return func(t T) V {
		t.Helper()
		Check(t, err)
		return v
	}
}

// Equal stops the test unless got and want are alike. Empty and nil are alike.
func Equal[V any](t T, got, want V) {
	t.Helper()
	if diff := cmp.Diff(want, got, cmpopts.EquateEmpty()); diff != "" {
		t.Fatalf("(-want +got):\n%s", diff)
	}
}

// Eventually waits for something that happens in the background.
func Eventually(t testing.TB, what string, happened func() bool) {
	t.Helper()
	for deadline := time.Now().Add(Patience); !happened(); time.Sleep(10 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("waited %v in vain: %s", Patience, what)
		}
	}
}

// Hash returns the SHA-256 of content in hex.
func Hash[S string | []byte](content S) string {
	return fmt.Sprintf("%x", sha256.Sum256([]byte(content)))
}

// HasJSON stops the test unless got has all that the formatted pattern has.
// Objects may have further members; arrays must be of the same length.
func HasJSON(t T, got []byte, pattern string, args ...any) {
	t.Helper()
	pattern = fmt.Sprintf(pattern, args...)
	var have, want any
	Check(t, json.Unmarshal([]byte(pattern), &want))
	if json.Unmarshal(got, &have) != nil || !covers(have, want) {
		t.Fatalf("got  %s\nwant %s", got, pattern)
	}
}

func covers(have, want any) bool {
	switch want := want.(type) {
	case map[string]any:
		object, ok := have.(map[string]any)
		for name := range want {
			member, present := object[name]
			ok = ok && present && covers(member, want[name])
		}
		return ok
	case []any:
		array, ok := have.([]any)
		ok = ok && len(array) == len(want)
		for i := range want {
			ok = ok && covers(array[i], want[i])
		}
		return ok
	}
	return reflect.DeepEqual(have, want)
}

// Contains stops the test unless text has each of the parts.
func Contains(t T, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			t.Fatalf("missing %q in:\n%s", part, text)
		}
	}
}
