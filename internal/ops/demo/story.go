package demo

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"strings"
	"sync/atomic"

	"github.com/interlock-cad/interlock/client"
	"github.com/interlock-cad/interlock/internal/server"
	"github.com/interlock-cad/interlock/internal/server/config"
)

const project = "gearbox"

type story struct {
	out    io.Writer
	cfg    config.Config
	server *server.Server
	quiet  atomic.Bool // requests are no longer narrated

	adminToken                          string
	admin, designer, detailer, workshop person

	events               *client.Stream
	base                 string
	outlineLock, pinLock client.Lock
	holeLock             client.Lock
	pushed               client.Pushed
}

type scene struct {
	title string
	play  func(context.Context) error
}

func (s *story) scenes() []scene {
	return []scene{
		{"The admin creates three accounts, and each registers a workstation.", s.hire},
		{"The designer commits a bracket: a plate with a hole, and a pin.", s.commit},
		{"The workshop subscribes to the project and listens.", s.subscribe},
		{"The designer locks the plate's outline.", s.lockOutline},
		{"The detailer tries the same sketch, then the hole, then the pin.", s.lockOthers},
		{"The designer widens the plate and closes the sketch.", s.widen},
		{"The detailer, whose file is still the narrow one, enlarges the hole and pushes.", s.merge},
		{"The workshop is told, asks what differs, downloads it and acknowledges.", s.sync},
		{"The detailer has gone home. The admin frees the pin.", s.force},
		{"The server restarts, and everything is still there.", s.restart},
	}
}

func (s *story) hire(ctx context.Context) (err error) {
	s.adminToken = s.server.NewAdminToken
	if s.admin, err = s.connect("admin", s.adminToken); err != nil {
		return err
	}
	for _, hire := range []struct {
		name, role string
		as         *person
	}{{"designer", "editor", &s.designer}, {"detailer", "editor", &s.detailer}, {"workshop", "viewer", &s.workshop}} {
		user, err := s.admin.CreateUser(ctx, hire.name, hire.role)
		if err != nil {
			return err
		}
		if *hire.as, err = s.connect(hire.name, user.Token); err != nil {
			return err
		}
		station, err := hire.as.RegisterWorkstation(ctx, hire.name+"-pc", hire.name)
		if err != nil {
			return err
		}
		hire.as.workstation = station.ID
	}
	return nil
}

func (s *story) commit(ctx context.Context) error {
	details := client.ItemDetails{Description: new("Bracket"), Category: new("Brackets"), Projects: []string{project}}
	if _, err := s.designer.CreateItem(ctx, partNumber, details); err != nil {
		return err
	}
	first, err := s.designer.Commit(ctx, partNumber, bracket("bracket"))
	if err != nil {
		return err
	}
	s.base = first.HeadHash
	return s.show(first.Revision == 1, "revision %d is %.12s", first.Revision, s.base)
}

func (s *story) subscribe(ctx context.Context) (err error) {
	if _, err := s.workshop.Subscribe(ctx, client.Subscription{
		WorkstationID: s.workshop.workstation, Type: "project", Target: project, Policy: "latest",
	}); err != nil {
		return err
	}
	s.events, err = s.workshop.Events(ctx, client.Listen{WorkstationID: s.workshop.workstation})
	return err
}

func (p person) lock(ctx context.Context, sketch string) (client.Lock, error) {
	return p.Lock(ctx, partNumber, client.Claim{WorkstationID: p.workstation, Level: client.LevelSketch, ObjectID: sketch})
}

func (s *story) lockOutline(ctx context.Context) (err error) {
	if s.outlineLock, err = s.designer.lock(ctx, outlineSketch); err != nil {
		return err
	}
	return s.show(s.outlineLock.Interference == "none", "granted; interference: %s", s.outlineLock.Interference)
}

func (s *story) lockOthers(ctx context.Context) error {
	_, err := s.detailer.lock(ctx, outlineSketch)
	if err := s.show(client.Code(err) == client.CodeHardInterference, "refused: %v", err); err != nil {
		return err
	}
	if s.holeLock, err = s.detailer.lock(ctx, holeSketch); err != nil {
		return err
	}
	if len(s.holeLock.Overlaps) != 1 {
		return errors.New("the lock on the hole came with no warning")
	}
	if err := s.show(s.holeLock.Interference == "soft", "granted, with a warning: %s", s.holeLock.Overlaps[0].Message); err != nil {
		return err
	}
	if s.pinLock, err = s.detailer.lock(ctx, pinSketch); err != nil {
		return err
	}
	return s.show(s.pinLock.Interference == "none", "granted; interference: %s", s.pinLock.Interference)
}

func (s *story) widen(ctx context.Context) error {
	push := bracket("wide")
	push.BaseHash, push.Context, push.SessionID = s.base, "sketch_close", s.outlineLock.SessionID
	closed, err := s.designer.Checkpoint(ctx, partNumber, push)
	if err != nil {
		return err
	}
	return s.show(closed.SessionReleased, "the head is %.12s; lock released: %t", closed.HeadHash, closed.SessionReleased)
}

func (s *story) merge(ctx context.Context) (err error) {
	push := bracket("hole")
	push.BaseHash, push.SessionID = s.base, s.holeLock.SessionID
	if s.pushed, err = s.detailer.Checkpoint(ctx, partNumber, push); err != nil {
		return err
	}
	changes, err := s.detailer.Diff(ctx, partNumber, "1", "head")
	if err != nil {
		return err
	}
	var both []string
	for _, c := range changes {
		both = append(both, c.Text)
	}
	return s.show(s.pushed.Merged && len(both) == 2, "merged, and the head has both: %s", strings.Join(both, "; "))
}

func (s *story) sync(ctx context.Context) error {
	defer s.events.Close()
	for heard := ""; !strings.HasPrefix(heard, "subscription."); {
		e, err := s.events.Next()
		if err != nil {
			return err
		}
		heard = e.Type
		fmt.Fprintf(s.out, "   workshop  hears %s\n", heard)
	}
	diff, err := s.workshop.SyncDiff(ctx, s.workshop.workstation)
	if err != nil {
		return err
	}
	if len(diff.Items) != 1 {
		return fmt.Errorf("the diff has %d items, not one", len(diff.Items))
	}
	var file bytes.Buffer
	hash, err := s.workshop.Download(ctx, partNumber, client.Version{Hash: diff.Items[0].Hash}, &file)
	if err != nil {
		return err
	}
	if err := s.workshop.SyncAck(ctx, s.workshop.workstation, diff); err != nil {
		return err
	}
	return s.show(hash == s.pushed.HeadHash, "it has %s, %d bytes, %.12s", diff.Items[0].Filename, file.Len(), hash)
}

func (s *story) force(ctx context.Context) error {
	if _, err := s.admin.ForceRelease(ctx, partNumber, s.pinLock.SessionID, "needed for the morning's order"); err != nil {
		return err
	}
	for entry, err := range s.admin.Audit(ctx, client.AuditFilter{Action: "edit.force_released"}) {
		if err != nil {
			return err
		}
		return s.show(entry.Actor == "admin", "in the audit trail: %s by %s on %s", entry.Action, entry.Actor, entry.PartNumber)
	}
	return errors.New("the audit trail has no forced release")
}

func (s *story) restart(ctx context.Context) error {
	s.server.Close()
	s.cfg.Addr = strings.TrimPrefix(s.server.URL, "http://")
	if err := s.start(ctx); err != nil {
		return err
	}
	item, err := s.workshop.Item(ctx, partNumber)
	if err != nil {
		return err
	}
	locks, err := s.workshop.Sessions(ctx, partNumber)
	if err != nil {
		return err
	}
	intact := item.Head.Hash == s.pushed.HeadHash && len(locks) == 1 && locks[0].SessionID == s.holeLock.SessionID
	return s.show(intact, "the head is %.12s, and %d lock is held", item.Head.Hash, len(locks))
}
