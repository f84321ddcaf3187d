package demo

import (
	"cmp"
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strings"

	"github.com/interlock-cad/interlock/client"
)

// stay fills the server with a day's work, and keeps it and its locks alive until ctx ends.
func (s *story) stay(ctx context.Context) error {
	s.quiet.Store(true)
	password := strings.ToLower(rand.Text()[:12])
	for _, step := range []func(context.Context) error{s.catalogue, s.disagree, s.annotate, s.atWork} {
		if err := step(ctx); err != nil {
			return err
		}
	}
	for _, name := range []string{"admin", "designer", "detailer", "workshop"} {
		if err := s.setPassword(ctx, name, password); err != nil {
			return err
		}
	}
	fmt.Fprintf(s.out, "\nThe console is at %s\nSign in as admin, designer, detailer or workshop, with the password %s\n", s.server.URL, password)
	fmt.Fprintf(s.out, "For commands: INTERLOCK_URL=%s INTERLOCK_TOKEN=%s\nCtrl-C stops the server and removes its data.\n", s.server.URL, s.adminToken)
	<-ctx.Done()
	return nil
}

func (s *story) catalogue(ctx context.Context) error {
	for _, part := range []struct{ number, description, category, sample, filename, status string }{
		{"ASM-100", "Gearbox mount", "Assemblies", "assembly", "mount.FCStd", "review"},
		{"BRK-002", "Bracket, two holes", "Brackets", "two_holes", "bracket-2.FCStd", "released"},
		{"BRK-003", "Bracket, filleted", "Brackets", "fillet", "bracket-3.FCStd", "draft"},
		{"CVR-010", "Inspection cover", "Covers", "red", "cover.FCStd", "released"},
	} {
		details := client.ItemDetails{Description: &part.description, Category: &part.category, Projects: []string{project}}
		if _, err := s.designer.CreateItem(ctx, part.number, details); err != nil {
			return err
		}
		push := bracket(part.sample)
		push.Filename, push.Status, push.Comment = part.filename, part.status, "First issue"
		if _, err := s.designer.Commit(ctx, part.number, push); err != nil {
			return err
		}
	}
	return nil
}

// disagree has the detailer make the plate narrow, when the designer has made it wide.
func (s *story) disagree(ctx context.Context) error {
	push := bracket("narrow")
	push.BaseHash = s.base
	if _, err := s.detailer.Checkpoint(ctx, partNumber, push); client.Code(err) != client.CodeMergeConflict {
		return cmp.Or(err, errors.New("two widths were merged"))
	}
	return nil
}

func (s *story) annotate(ctx context.Context) error {
	note, err := s.admin.SaveType(ctx, client.RecordType{ID: "com.example/review-note@1", Schema: json.RawMessage(`{"title": {"kind": "string"}, "state": {"kind": "string"}}`)})
	item, itemErr := s.admin.Item(ctx, partNumber)
	if err := cmp.Or(err, itemErr); err != nil {
		return err
	}
	r, err := s.designer.CreateRecord(ctx, client.Record{
		TypeID: note.ID, ParentID: item.ID, Permissions: item.Permissions, Associations: []client.Association{{Kind: "tag", Label: "review"}},
		Content: json.RawMessage(`{"title": "The hole is too close to the edge", "state": "open"}`),
	})
	if err == nil {
		_, err = s.detailer.PatchRecord(ctx, r.ID, json.RawMessage(`{"state": "fixed"}`), 0)
	}
	return err
}

func (s *story) atWork(ctx context.Context) error {
	for _, p := range []person{s.designer, s.detailer} {
		events, err := p.Events(ctx, client.Listen{WorkstationID: p.workstation})
		if err != nil {
			return err
		}
		go func() {
			for err == nil {
				_, err = events.Next()
			}
		}()
	}
	outline, err := s.designer.lock(ctx, outlineSketch)
	if err != nil {
		return err
	}
	_, err = s.detailer.Lock(ctx, "CVR-010", client.Claim{WorkstationID: s.detailer.workstation, Level: client.LevelPartDesign, ObjectID: "Body001"})
	return cmp.Or(err, s.detailer.RequestHandoff(ctx, partNumber, outline.SessionID, "The width needs another look."))
}

// setPassword takes up an invitation, as the user would in a browser.
func (s *story) setPassword(ctx context.Context, name, password string) error {
	invitation, err := s.admin.Invite(ctx, name)
	if err != nil {
		return err
	}
	form := url.Values{"password": {password}, "again": {password}}
	r, err := http.NewRequestWithContext(ctx, http.MethodPost, invitation, strings.NewReader(form.Encode()))
	if err != nil {
		return err
	}
	r.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	answer, err := http.DefaultTransport.RoundTrip(r)
	if err != nil {
		return err
	}
	if answer.StatusCode != http.StatusSeeOther {
		err = fmt.Errorf("setting %s's password: %s", name, answer.Status)
	}
	return errors.Join(err, answer.Body.Close())
}
