package payload

import (
	"cmp"
	"fmt"
	"path"
	"strings"

	"github.com/interlock-cad/interlock/internal/problem"
	"github.com/interlock-cad/interlock/internal/recordrules"
	"github.com/interlock-cad/interlock/internal/server/api"
)

// SettingName is that of the Limits in the settings.
const SettingName = "payload-limits"

// maxBytes is the most that a value may be, whatever the rules say.
const maxBytes = 4 << 20

// MaxBody is the most that a request with a value may be: a rule may yet shrink it.
const MaxBody = api.LargeBody

// Limits are the admin's rules for the size of values. Each switch is on unless set to false.
type Limits struct {
	Enabled    *bool  `json:"limits,omitempty" doc:"Whether the rules apply."`
	Offloading *bool  `json:"offloading,omitempty" doc:"If false, the action blob rejects."`
	CleanUp    *bool  `json:"clean_up,omitempty" doc:"If false, bytes that nothing refers to are kept."`
	Rules      []Rule `json:"rules,omitempty" maxItems:"1000" doc:"The first that matches applies."`
}

func on(flag *bool) bool { return flag == nil || *flag }

// Target is where a value is going. In a Rule each field is a pattern, in which * stands for anything.
type Target struct {
	Namespace string `json:"namespace,omitempty"`
	Key       string `json:"key,omitempty"`
	Type      string `json:"type,omitempty" doc:"A record type's id or base id."`
	Stream    string `json:"stream,omitempty"`
}

// Rule limits the values that go to some targets.
type Rule struct {
	Target
	WarnBytes  int    `json:"warn_bytes,omitempty" minimum:"1"`
	MaxBytes   int    `json:"max_bytes,omitempty" minimum:"1" maximum:"4194304"`
	OnOversize string `json:"on_oversize,omitempty" enum:"reject,drop,truncate,blob" default:"reject"`
}

// Check implements settings.Document.
func (l Limits) Check() error {
	for i, r := range l.Rules {
		if r.WarnBytes == 0 && r.MaxBytes == 0 || r.MaxBytes != 0 && r.WarnBytes > r.MaxBytes {
			return problem.Invalid(fmt.Sprintf("rules[%d]", i), "needs warn_bytes or max_bytes, and the first may not exceed the second")
		}
	}
	return nil
}

func (l Limits) ruleFor(t Target) Rule {
	for _, r := range l.Rules {
		typeMatches := matches(r.Type, t.Type) || matches(r.Type, recordrules.BaseOf(t.Type))
		if on(l.Enabled) && typeMatches && matches(r.Namespace, t.Namespace) && matches(r.Key, t.Key) && matches(r.Stream, t.Stream) {
			return r
		}
	}
	return Rule{}
}

// literal makes * the only character that means anything to path.Match, and lets it cross a slash.
var literal = strings.NewReplacer(`\`, `\\`, "?", `\?`, "[", `\[`, "/", "\x00")

func matches(pattern, name string) bool {
	ok, _ := path.Match(literal.Replace(pattern), strings.ReplaceAll(name, "/", "\x00"))
	return pattern == "" || name != "" && ok
}

// Report says what was done with a value.
type Report struct {
	Action    string `json:"action" enum:"stored,dropped,truncated,offloaded"`
	Bytes     int    `json:"bytes" doc:"As it was sent, minified."`
	Removed   int    `json:"removed,omitempty" doc:"The list entries that truncating dropped."`
	Trimmed   int    `json:"trimmed,omitempty" doc:"The bytes of text that truncating cut off."`
	Offloaded int    `json:"offloaded,omitempty" doc:"The strings that moved to the blob store."`
	Warning   string `json:"warning,omitempty"`
}

// Dropped reports whether the value must not be stored.
func (r Report) Dropped() bool { return r.Action == "dropped" }

// fit returns a value as its rule would have it, with the pieces that were moved out of it.
func (l Limits) fit(t Target, value any) (fitted any, pieces []piece, report Report, err error) {
	rule := l.ruleFor(t)
	limit, size := cmp.Or(rule.MaxBytes, maxBytes), len(recordrules.Encode(value))
	report = Report{Action: "stored", Bytes: size}
	if size <= limit {
		if rule.WarnBytes > 0 && size > rule.WarnBytes {
			report.Warning = fmt.Sprintf("the value has %d bytes, past the warning level of %d", size, rule.WarnBytes)
		}
		return value, nil, report, nil
	}
	report.Warning = fmt.Sprintf("the value has %d bytes, past the limit of %d", size, limit)
	switch rule.OnOversize {
	case "drop":
		report.Action = "dropped"
		return nil, nil, report, nil
	case "truncate":
		var t truncation
		value = t.shrink(value, size-limit)
		report.Action, report.Removed, report.Trimmed = "truncated", t.removed, t.trimmed
	case "blob":
		if on(l.Offloading) {
			value, pieces = offloadLargest(value, size-limit)
			report.Action, report.Offloaded = "offloaded", len(pieces)
		}
	}
	if len(recordrules.Encode(value)) > limit {
		return nil, nil, report, problem.TooLarge("%s, and nothing was stored", report.Warning).With("max_bytes", limit).With("bytes", size)
	}
	return value, pieces, report, nil
}
