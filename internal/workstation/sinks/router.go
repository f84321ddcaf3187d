package sinks

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"time"

	"github.com/interlock-cad/interlock/client"
	"github.com/interlock-cad/interlock/internal/destinations"
	"github.com/interlock-cad/interlock/internal/durable"
	"github.com/interlock-cad/interlock/internal/text"
)

// Router saves data to its destinations.
type Router struct {
	User, Admin destinations.Settings
	// Fallback is the folder for what every sink has refused.
	Fallback string
}

// Load reads the user's settings from dir, and the admin's from the server. While
// that is out of reach, the last that it served still apply.
func Load(ctx context.Context, dir string, api *client.Client, serverKey string) (r *Router, err error) {
	r = &Router{Fallback: filepath.Join(dir, "unsent")}
	if r.User, err = destinations.ReadFile(filepath.Join(dir, "destinations.yaml")); durable.IgnoreMissing(err) != nil {
		return nil, err
	}
	ctx, cancel := context.WithTimeout(ctx, 3*time.Second)
	defer cancel()
	cache := filepath.Join(dir, serverKey, "destinations.json")
	if served, err := api.Setting(ctx, destinations.SettingName); err == nil {
		if known, _ := os.ReadFile(cache); !bytes.Equal(known, served) {
			if err := durable.WriteFile(cache, served); err != nil {
				return nil, err
			}
		}
	}
	return r, cmp.Or(durable.IgnoreMissing(durable.ReadJSON(cache, &r.Admin)), r.Admin.Check())
}

// Binding is where one kind of data goes.
type Binding struct {
	Kind  string   `json:"kind"`
	Sinks []string `json:"sinks"`
	SetBy string   `json:"set_by"` // admin, user or default

	defined map[string]destinations.Sink
}

// Binding returns a kind's sinks. By default everything goes to the server, except
// bundles, which go nowhere but the file that an export writes.
func (r *Router) Binding(kind string) Binding {
	if names, set := r.Admin.Bindings[kind]; set {
		return Binding{kind, names, "admin", r.Admin.Sinks}
	}
	if names, set := r.User.Bindings[kind]; set {
		return Binding{kind, names, "user", r.User.Sinks}
	}
	if kind == destinations.Bundles {
		return Binding{Kind: kind, Sinks: []string{}, SetBy: "default"}
	}
	return Binding{Kind: kind, Sinks: []string{destinations.Server}, SetBy: "default"}
}

// Data is something to save.
type Data struct {
	Kind    string
	Path    []string // its folders and name in a sink; any text, made safe there
	Content *io.SectionReader
	// ToServer hands it to the server, or to the outbox.
	ToServer func() error
}

// Stamp returns the time, for a name that sorts.
func Stamp() string { return time.Now().UTC().Format("20060102T150405.000000Z") }

// Result is one sink's answer.
type Result struct {
	Sink string
	Err  error
}

// Report says where the data went.
type Report struct {
	Results  []Result
	Fallback string // the file that it is in, if every sink refused
}

// Failed reports whether any sink refused.
func (r Report) Failed() bool {
	return slices.ContainsFunc(r.Results, func(r Result) bool { return r.Err != nil })
}

// Notes says what happened, other than the server's taking it.
func (r Report) Notes() (notes []string) {
	for _, result := range r.Results {
		if result.Err != nil {
			notes = append(notes, fmt.Sprintf("%s refused it: %v", result.Sink, result.Err))
		} else if result.Sink != destinations.Server {
			notes = append(notes, "saved to "+result.Sink)
		}
	}
	if r.Fallback != "" {
		notes = append(notes, "it is in "+r.Fallback)
	}
	return notes
}

// Save sends the data to each of its sinks at once. It fails only if the kind is
// turned off, or the data could not be put anywhere at all.
func (r *Router) Save(ctx context.Context, p Data) (report Report, err error) {
	b := r.Binding(p.Kind)
	if len(b.Sinks) == 0 {
		return report, fmt.Errorf("saving %s is turned off by the %s's destinations", p.Kind, b.SetBy)
	}
	steps := make([]string, len(p.Path))
	for i, step := range p.Path {
		steps[i] = text.Portable(step)
	}
	report.Results = make([]Result, len(b.Sinks))
	var wg sync.WaitGroup
	for i, name := range b.Sinks {
		wg.Go(func() {
			if report.Results[i].Sink = name; name == destinations.Server {
				report.Results[i].Err = p.ToServer()
			} else {
				report.Results[i].Err = put(ctx, b.defined[name], name, steps, io.NewSectionReader(p.Content, 0, p.Content.Size()))
			}
		})
	}
	wg.Wait()
	if !slices.ContainsFunc(report.Results, func(r Result) bool { return r.Err == nil }) {
		report.Fallback = filepath.Join(r.Fallback, filepath.Join(steps...))
		if err = putFile(report.Fallback, io.NewSectionReader(p.Content, 0, p.Content.Size())); err != nil {
			report.Fallback = ""
		}
	}
	return report, err
}
