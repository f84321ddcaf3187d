package main

import (
	"context"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/interlock-cad/interlock/client"
	"github.com/interlock-cad/interlock/internal/workstation/profile"
)

func eventsCommand() *cobra.Command {
	var after string
	cmd := remote("events [PART...]", "Follow events, and keep this workstation's locks alive", func(ctx context.Context, in invocation) error {
		station, err := profile.Workstation(ctx, in.api)
		if err != nil {
			return err
		}
		events, err := in.api.Events(ctx, client.Listen{
			WorkstationID: station.ID, Items: in.args, AllItems: len(in.args) == 0, After: after, OnConnection: in.connectionNote,
		})
		if err != nil {
			return err
		}
		defer events.Close()
		in.note("Listening. Press Ctrl-C to stop.")
		for err == nil {
			var e client.Event
			if e, err = events.Next(); err == nil {
				err = in.result(e, time.Now().Format(time.TimeOnly)+"  "+describeEvent(e))
			}
		}
		if ctx.Err() != nil {
			return nil
		}
		return err
	})
	cmd.Flags().StringVar(&after, "after", "", "resume after the event with this `id`")
	return cmd
}

func (p printer) connectionNote(err error) {
	if err != nil {
		p.note("%v; trying again.", err)
	} else {
		p.note("Running again.")
	}
}

func describeEvent(e client.Event) string {
	var about struct {
		PartNumber string `json:"part_number"`
	}
	_ = json.Unmarshal(e.Data, &about)
	return fmt.Sprintf("%-26s  %s  %s", e.Type, about.PartNumber, describeDetail(e.Data))
}

// describeDetail lists the members of an event that mean something to a person.
func describeDetail(data json.RawMessage) string {
	var detail map[string]any
	_ = json.Unmarshal(data, &detail)
	var parts []string
	for _, key := range slices.Sorted(maps.Keys(detail)) {
		value := detail[key]
		if nested, ok := value.(map[string]any); ok && nested["message"] != nil {
			value = nested["message"]
		}
		if value == nil || value == "" || slices.Contains([]string{"item_id", "part_number", "session_id", "download_url"}, key) {
			continue
		}
		shown := fmt.Sprint(value)
		if strings.HasSuffix(key, "_hash") {
			shown = short(shown)
		} else if _, isText := value.(string); !isText || strings.ContainsAny(shown, " \n") {
			quoted, _ := json.Marshal(value)
			shown = string(quoted)
		}
		parts = append(parts, key+"="+shown)
	}
	return strings.Join(parts, " ")
}
