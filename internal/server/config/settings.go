package config

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"maps"
	"reflect"
	"slices"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/interlock-cad/interlock/internal/text"
)

// setting is a field of a Config: a value, or a section of further settings.
type setting struct {
	value reflect.Value
	tag   reflect.StructTag
}

// index holds the settings by dotted key, such as "limits.max_streams".
type index map[string]setting

func settings(c *Config) index {
	all := index{}
	all.add("", reflect.ValueOf(c).Elem())
	return all
}

func (all index) add(prefix string, section reflect.Value) {
	for field, value := range section.Fields() {
		key := prefix + field.Tag.Get("yaml")
		all[key] = setting{value, field.Tag}
		if value.Kind() == reflect.Struct {
			all.add(key+".", value)
		}
	}
}

// envName returns the environment variable of the setting with the given key.
func envName(key string) string {
	return "INTERLOCK_" + strings.ToUpper(strings.ReplaceAll(key, ".", "_"))
}

func (all index) readEnv(getenv func(string) string) error {
	for _, key := range slices.Sorted(maps.Keys(all)) {
		if value := strings.TrimSpace(cmp.Or(getenv(envName(key)), getenv(all[key].tag.Get("alias")))); value != "" && all[key].value.Kind() != reflect.Struct {
			if err := all[key].set(value); err != nil {
				return fmt.Errorf("%s: %w", envName(key), err)
			}
		}
	}
	return nil
}

func (all index) readYAML(file []byte) error {
	file, err := text.Decode(file)
	if err != nil {
		return err
	}
	var root, second yaml.Node
	decoder := yaml.NewDecoder(bytes.NewReader(file))
	if err := decoder.Decode(&root); errors.Is(err, io.EOF) {
		return nil
	} else if err != nil {
		return err
	}
	if err := decoder.Decode(&second); err == nil && second.Content[0].ShortTag() != "!!null" {
		return fmt.Errorf("line %d: a second document begins; settings are one", second.Line)
	} else if err != nil && !errors.Is(err, io.EOF) {
		return err
	}
	return all.readSection("", root.Content[0], map[string]bool{})
}

func (all index) readSection(prefix string, node *yaml.Node, seen map[string]bool) error {
	if node.ShortTag() == "!!null" {
		return nil
	}
	if node.Kind != yaml.MappingNode {
		return fmt.Errorf("line %d: expected settings of the form key: value", node.Line)
	}
	for pair := range slices.Chunk(node.Content, 2) {
		key, value := prefix+pair[0].Value, pair[1]
		if value.Kind == yaml.AliasNode {
			value = value.Alias
		}
		s, known := all[key]
		var err error
		switch {
		case !known:
			err = errors.New("unknown key")
		case seen[key]:
			err = errors.New("is set twice")
		case s.value.Kind() == reflect.Struct:
			if err := all.readSection(key+".", value, seen); err != nil {
				return err
			}
		case value.Kind != yaml.ScalarNode:
			err = errors.New("must be a single value")
		case value.ShortTag() != "!!null":
			err = s.set(value.Value)
		}
		if err != nil {
			return fmt.Errorf("line %d: %s: %w", pair[0].Line, key, err)
		}
		seen[key] = true
	}
	return nil
}

func (s setting) set(value string) error {
	switch s.value.Kind() {
	case reflect.String:
		if choices := strings.Fields(s.tag.Get("oneof")); len(choices) > 0 && !slices.Contains(choices, value) {
			return fmt.Errorf("%q is not one of %s", value, strings.Join(choices, ", "))
		}
		s.value.SetString(value)
		return text.Check(value, false)
	case reflect.Bool:
		if yaml.Unmarshal([]byte(value), s.value.Addr().Interface()) != nil {
			return fmt.Errorf("%q is neither true nor false", value)
		}
		return nil
	}
	n, err := strconv.ParseFloat(value, 64)
	low, _ := strconv.ParseFloat(s.tag.Get("min"), 64)
	high, _ := strconv.ParseFloat(s.tag.Get("max"), 64)
	switch {
	case err != nil || !(low <= n && n <= high):
		return fmt.Errorf("%q is not a number from %s to %.0f", value, s.tag.Get("min"), high)
	case s.value.CanFloat():
		s.value.SetFloat(n)
	case n != float64(int64(n)):
		return fmt.Errorf("%q is not a whole number", value)
	default:
		s.value.SetInt(int64(n))
	}
	return nil
}
