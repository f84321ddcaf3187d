package workspace

import "testing"

func TestNamesThatWindowsForbids(t *testing.T) {
	for name, want := range map[string]string{
		"parts/bracket.FCStd": "parts/bracket.FCStd",
		"a:b/c?.FCStd":        "a_b/c_.FCStd",
		"aux/CON.FCStd":       "_aux/_CON.FCStd",
		"dot./blank /x":       "dot_/blank_/x",
		"C:/x":                "C_/x",
		"/x":                  "",
		`a\..\..\x`:           "",
		".interlock./x":       "",
		"INTERL~1/x":          "",
	} {
		if got, err := localPath(name, true); got != want || (err != nil) != (want == "") {
			t.Errorf("%q: got %q, %v; want %q", name, got, err, want)
		}
	}
}
