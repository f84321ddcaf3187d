package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"mime"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/interlock-cad/interlock/client"
	"github.com/interlock-cad/interlock/client/folderstore"
	"github.com/interlock-cad/interlock/client/outbox"
	"github.com/interlock-cad/interlock/client/sqlitestore"
	"github.com/interlock-cad/interlock/internal/server/db"
	"github.com/interlock-cad/interlock/internal/workstation/profile"
)

func recordsCommand() *cobra.Command {
	write := func(usage, short string, verb outbox.Verb) *cobra.Command {
		return remote(usage, short, func(ctx context.Context, in invocation) (err error) {
			op := outbox.Op{Kind: outbox.Record, Verb: verb, Target: in.args[0]}
			if verb == outbox.Update {
				if op.Body, err = jsonArgument(in.args[1]); err != nil {
					return err
				}
			}
			return saveRecord(ctx, in, op)
		})
	}
	show := func(usage, short string, get func(context.Context, invocation) (any, error)) *cobra.Command {
		return remote(usage, short, func(ctx context.Context, in invocation) error {
			v, err := get(ctx, in)
			if err != nil {
				return err
			}
			return in.indented(v)
		})
	}
	travel := func(name, short string, step func(*outbox.Outbox, context.Context) (string, error)) *cobra.Command {
		return remote(name, short, func(ctx context.Context, in invocation) error {
			box, err := in.dataOutbox(in.pushNote)
			if err != nil {
				return err
			}
			id, err := step(box, ctx)
			if err != nil {
				return err
			}
			return in.result(map[string]string{"id": id}, "Changed the record "+id+".")
		})
	}
	cmd := parent("records", "Keep your own data beside the parts",
		recordsCreateCommand(), recordsListCommand(), recordsCopyCommand(),
		write("patch ID JSON", "Merge-patch a record's content", outbox.Update),
		write("delete ID", "Hide a record", outbox.Delete),
		travel("undo", "Take back your last create, patch or delete", (*outbox.Outbox).Undo),
		travel("redo", "Make it again", (*outbox.Outbox).Redo),
		shareCommand("share ID", (*client.Client).SetPermissions),
		show("get ID", "Print a record", func(ctx context.Context, in invocation) (any, error) { return in.api.Record(ctx, in.args[0]) }),
		show("history ID", "Print a record's earlier versions", func(ctx context.Context, in invocation) (any, error) {
			return in.api.RecordVersions(ctx, in.args[0])
		}),
		show("restore ID VERSION", "Make a new version with an old one's content", func(ctx context.Context, in invocation) (any, error) {
			version, err := strconv.Atoi(in.args[1])
			if err != nil {
				return nil, fmt.Errorf("%q is not a version's number", in.args[1])
			}
			return in.api.RestoreRecord(ctx, in.args[0], version, 0)
		}),
		show("undelete ID", "Bring a hidden record back", func(ctx context.Context, in invocation) (any, error) { return in.api.UndeleteRecord(ctx, in.args[0]) }),
		show("erase ID", "Remove a record with its history, for good", func(ctx context.Context, in invocation) (any, error) {
			return map[string]string{"erased": in.args[0]}, in.api.EraseRecord(ctx, in.args[0])
		}),
		show("attach ID LABEL FILE", "Attach a file to a record", attachFile),
		show("offload", "Move the inline data URLs in records and values out to blobs (admins)", func(ctx context.Context, in invocation) (any, error) {
			n, err := in.api.OffloadDataURLs(ctx)
			return map[string]int{"changed": n}, err
		}))
	cmd.Long = cmd.Short + "." + jsonHelp
	return cmd
}

func saveRecord(ctx context.Context, in invocation, op outbox.Op) error {
	answer, err := in.save(ctx, op)
	if err != nil {
		return err
	}
	if in.payloadNote(answer.Record.Payload); answer.Record.ID == "" {
		return in.result(map[string]string{"id": op.Target}, op.Target)
	}
	return in.result(answer.Record, op.Target)
}

func attachFile(ctx context.Context, in invocation) (any, error) {
	f, err := os.Open(in.args[2])
	if err != nil {
		return nil, err
	}
	defer f.Close()
	a := client.Association{Kind: "attachment", Label: in.args[1], MimeType: cmp.Or(mime.TypeByExtension(filepath.Ext(f.Name())), "application/octet-stream")}
	if a.FileID, err = in.api.PutAttachment(ctx, client.Attachment{MimeType: a.MimeType, Filename: filepath.Base(f.Name())}, f); err != nil {
		return nil, err
	}
	return a, in.api.Associate(ctx, in.args[0], a)
}

// itemID returns the id of a part's record, or "" for "".
func itemID(ctx context.Context, in invocation, part string) (string, error) {
	if part == "" {
		return "", nil
	}
	part, err := in.partMeant(ctx, part)
	if err != nil {
		return "", err
	}
	item, err := in.api.Item(ctx, part)
	return item.ID, err
}

func recordsCreateCommand() *cobra.Command {
	var r client.Record
	var who sharing
	var tags []string
	var part string
	cmd := remote("create TYPE JSON", "Create a record and print its id", func(ctx context.Context, in invocation) (err error) {
		if r.Content, err = jsonArgument(in.args[1]); err != nil {
			return err
		}
		if r.Permissions, err = who.grants(ctx, in.api); err != nil {
			return err
		}
		parent, err := itemID(ctx, in, part)
		if err != nil {
			return err
		}
		for _, tag := range tags {
			r.Associations = append(r.Associations, client.Association{Kind: "tag", Label: tag})
		}
		r.TypeID, r.ParentID = in.args[0], cmp.Or(r.ParentID, parent)
		return saveRecord(ctx, in, outbox.Op{Kind: outbox.Record, Verb: outbox.Create, Target: db.NewID(), Record: r})
	})
	cmd.Flags().StringVar(&r.ParentID, "parent", "", "put it under the record with this `id`")
	cmd.Flags().StringVar(&part, "item", "", "put it under this `PART`")
	cmd.Flags().StringArrayVar(&tags, "tag", nil, "give it this tag; may be repeated")
	cmd.MarkFlagsMutuallyExclusive("parent", "item")
	who.add(cmd)
	return cmd
}

func recordsListCommand() *cobra.Command {
	var q client.Query
	var part string
	var most int
	cmd := remote("list [WORDS...]", "List records, or search them", func(ctx context.Context, in invocation) error {
		if id, err := itemID(ctx, in, part); err != nil {
			return err
		} else if id != "" {
			q.ParentIDs = append(q.ParentIDs, id)
		}
		q.Search = strings.Join(in.args, " ")
		found := []client.Record{}
		for r, err := range client.AllRecords(ctx, in.api, q) {
			if err != nil {
				return err
			}
			if found = append(found, r); len(found) == most {
				break
			}
		}
		return table(in.printer, found, "ID,TYPE,VERSION,UPDATED,CONTENT", func(r client.Record) []string {
			return []string{r.ID, r.TypeID, strconv.Itoa(r.Version), when(r.UpdatedAt), fmt.Sprintf("%.80s", r.Content)}
		})
	})
	cmd.Flags().StringArrayVar(&q.TypeIDs, "type", nil, "only this type, at any version if it names none")
	cmd.Flags().StringArrayVar(&q.Tags, "tag", nil, "only those with this tag")
	cmd.Flags().StringArrayVar(&q.ParentIDs, "parent", nil, "only those under the record with this `id`")
	cmd.Flags().StringVar(&part, "item", "", "only those under this `PART`")
	cmd.Flags().BoolVar(&q.IncludeDeleted, "deleted", false, "hidden ones too")
	cmd.Flags().IntVarP(&most, "limit", "n", 50, "the most to list; 0 for all")
	return cmd
}

func recordsCopyCommand() *cobra.Command {
	cmd := local("copy FROM TO", "Copy a whole record store, with history and attachments", func(ctx context.Context, in invocation) error {
		from, closeFrom, err := openStore(ctx, in, in.args[0], "INTERLOCK_FROM_TOKEN", false)
		if err != nil {
			return err
		}
		defer closeFrom.Close()
		to, closeTo, err := openStore(ctx, in, in.args[1], "INTERLOCK_TO_TOKEN", true)
		if err != nil {
			return err
		}
		n, err := client.CopyRecords(ctx, from, to)
		if err := errors.Join(err, closeTo.Close()); err != nil {
			return err
		}
		return in.result(map[string]int{"copied": n}, fmt.Sprintf("Copied %d records.", n))
	})
	cmd.Long = cmd.Short + `.

A store is "server" (the one you are logged in to), another server's URL, a SQLite file
(.db, .sqlite) or a folder. TO is created if it is missing. For a URL, the token is in
INTERLOCK_FROM_TOKEN or INTERLOCK_TO_TOKEN. Writing to a server needs an admin.`
	return cmd
}

func openStore(ctx context.Context, in invocation, name, tokenVariable string, create bool) (client.RecordStore, io.Closer, error) {
	if name == "server" || strings.Contains(name, "://") {
		err := in.connect()
		if token := os.Getenv(tokenVariable); name != "server" && (token != "" || strings.TrimRight(name, "/") != strings.TrimRight(in.login.URL, "/")) {
			if in.api, err = newClient(profile.Login{URL: name, Token: token}); token == "" {
				err = fmt.Errorf("set %s to a token for %s", tokenVariable, name)
			}
		}
		return in.api, io.NopCloser(nil), err
	}
	if slices.Contains([]string{".db", ".sqlite", ".sqlite3"}, strings.ToLower(filepath.Ext(name))) {
		store, err := sqlitestore.Open(ctx, name)
		if create && errors.Is(err, fs.ErrNotExist) {
			store, err = sqlitestore.Create(ctx, name)
		}
		return store, store, err
	}
	store, err := folderstore.Open(name)
	if create && errors.Is(err, fs.ErrNotExist) {
		store, err = folderstore.Create(name)
	}
	return store, store, err
}
