// Package doctor looks for what is wrong with a set-up, and says how to put it right.
// It changes no data.
package doctor

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"
)

const patience = 15 * time.Second // for each check

// State is how a check came out.
type State string

// A warning does not stop Interlock from working. A failure does, or puts data at risk.
const (
	OK      State = "ok"
	Warning State = "warning"
	Failed  State = "FAILED"
)

// Finding is the outcome of one check.
type Finding struct {
	Check  string `json:"check"`
	State  State  `json:"state"`
	Detail string `json:"detail"`
}

type findings []Finding

type warning struct{ error }

func warnf(format string, args ...any) error { return warning{fmt.Errorf(format, args...)} }

// check runs look, which says what it found, and reports whether that was no failure.
func (f *findings) check(ctx context.Context, name string, look func(context.Context) (string, error)) bool {
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	found := Finding{Check: name, State: OK}
	var err error
	if found.Detail, err = look(ctx); errors.As(err, new(warning)) {
		found.State, found.Detail = Warning, err.Error()
	} else if err != nil {
		found.State, found.Detail = Failed, err.Error()
	}
	found.Detail = strings.Join(strings.Fields(found.Detail), " ")
	*f = append(*f, found)
	return found.State != Failed
}
