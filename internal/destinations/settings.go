// Package destinations has the settings that bind each kind of a workstation's data to one
// or more sinks: the server, a folder, an S3 bucket or an HTTP endpoint.
//
// They hold no secrets, since an admin's are served to everyone.
package destinations

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"maps"
	"net/url"
	"os"
	"regexp"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/interlock-cad/interlock/internal/problem"
	"github.com/interlock-cad/interlock/internal/text"
)

// SettingName is that of the admin's Settings on the server.
const SettingName = "destinations"

// The kinds of data.
const (
	Checkpoints = "checkpoints"
	Revisions   = "revisions"
	Records     = "records"
	Values      = "kv"
	Bundles     = "bundles"
)

// Kinds lists them.
var Kinds = []string{Checkpoints, Revisions, Records, Values, Bundles}

// Server is the name of the sink that always exists.
const Server = "server"

// Settings name sinks, and bind kinds of data to them.
type Settings struct {
	Sinks    map[string]Sink     `json:"sinks,omitempty" yaml:"sinks" maxProperties:"100"`
	Bindings map[string][]string `json:"bindings,omitempty" yaml:"bindings" doc:"An empty list turns a kind off."`
}

// Sink is one of a folder, an HTTP endpoint and an S3 bucket.
type Sink struct {
	Folder string `json:"folder,omitempty" yaml:"folder"`
	URL    string `json:"url,omitempty" yaml:"url"`
	S3     Bucket `json:"s3,omitzero" yaml:"s3" required:"false"`
}

// Bucket is a place in an S3 server.
type Bucket struct {
	Endpoint string `json:"endpoint" yaml:"endpoint"`
	Bucket   string `json:"bucket" yaml:"bucket"`
	Prefix   string `json:"prefix,omitempty" yaml:"prefix"`
	Region   string `json:"region,omitempty" yaml:"region"`
}

var sinkName = regexp.MustCompile(`^[a-z][a-z0-9_]{0,39}$`)

// Check implements settings.Document.
func (s Settings) Check() error {
	for _, name := range slices.Sorted(maps.Keys(s.Sinks)) {
		sink := s.Sinks[name]
		given := slices.DeleteFunc([]string{sink.Folder, sink.URL, sink.S3.Endpoint + sink.S3.Bucket}, func(v string) bool { return v == "" })
		switch u, err := url.Parse(sink.URL); {
		case !sinkName.MatchString(name) || name == Server:
			return problem.Invalid("sinks."+name, "a sink's name is lower-case letters, digits and _, and not %q", Server)
		case len(given) != 1 || (sink.S3.Endpoint == "") != (sink.S3.Bucket == ""):
			return problem.Invalid("sinks."+name, "needs one of folder, url, and s3 with its endpoint and bucket")
		case sink.URL != "" && (err != nil || u.Host == "" || u.User != nil || u.Scheme != "http" && u.Scheme != "https"):
			return problem.Invalid("sinks."+name+".url", "must be of the form http(s)://host/path, with no password")
		}
	}
	for _, kind := range slices.Sorted(maps.Keys(s.Bindings)) {
		if !slices.Contains(Kinds, kind) {
			return problem.Invalid("bindings."+kind, "is not one of %s", strings.Join(Kinds, ", "))
		}
		if s.Bindings[kind] == nil {
			return problem.Invalid("bindings."+kind, "needs a list of sinks; [] turns the kind off")
		}
		for i, name := range s.Bindings[kind] {
			if _, known := s.Sinks[name]; !known && name != Server || slices.Index(s.Bindings[kind], name) < i {
				return problem.Invalid("bindings."+kind, "%q is repeated, or is not a sink", name)
			}
		}
	}
	return nil
}

// ReadFile reads settings in YAML or JSON.
func ReadFile(path string) (s Settings, err error) {
	data, err := os.ReadFile(path)
	if err != nil {
		return s, err
	}
	if data, err = text.Decode(data); err == nil {
		decoder := yaml.NewDecoder(bytes.NewReader(data))
		decoder.KnownFields(true)
		if err = decoder.Decode(&s); err == nil || errors.Is(err, io.EOF) {
			err = s.Check()
		}
		if more := new(any); err == nil && decoder.Decode(more) == nil && *more != nil {
			err = errors.New("it has a second document; settings are one")
		}
	}
	if err != nil {
		return s, fmt.Errorf("%s: %w", path, err)
	}
	return s, nil
}
