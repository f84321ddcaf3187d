package checkpoints_test

import (
	"fmt"
	"net/http"
	"regexp"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/interlock-cad/interlock/client"
	"github.com/interlock-cad/interlock/internal/samples"
	"github.com/interlock-cad/interlock/internal/server/config"
	"github.com/interlock-cad/interlock/internal/server/db"
	. "github.com/interlock-cad/interlock/internal/testkit"
)

// newFiles takes a name and a content in turn.
func newFiles(pairs ...string) (files []client.NewFile) {
	for pair := range slices.Chunk(pairs, 2) {
		files = append(files, client.NewFile{Filename: pair[0], Content: []byte(pair[1])})
	}
	return files
}

// importInto returns the result and part number of each file.
func importInto(t *testing.T, u *User, project string, pairs ...string) (results []string) {
	t.Helper()
	for _, r := range Must(u.Import(t.Context(), client.Import{Scope: client.Scope{Project: project}, Files: newFiles(pairs...), PartsFirst: true}))(t) {
		results = append(results, strings.TrimSpace(r.Result+" "+r.PartNumber))
	}
	return results
}

var (
	anyID      = regexp.MustCompile(`(?i)\b[0-9a-z]{26}\b`)
	partsTopic = regexp.MustCompile(`"parts:[^"]*", `)
	anyTime    = regexp.MustCompile(`\d{4}-\d\d-\d\dT[\d:.]+(Z|\+00:00)`)
)

// storedRows returns the rows of every table, with names for ids, and without times and counters.
func storedRows(t *testing.T, n *Node) map[string][]string {
	t.Helper()
	type named struct{ ID, Name string }
	names, tables := map[string]string{}, map[string][]string{}
	for _, r := range Must(db.All[named](t.Context(), n.DB, `SELECT id, part_number FROM items UNION ALL SELECT id, username FROM accounts`))(t) {
		names[r.ID] = r.Name
	}
	for table := range n.Snapshot() {
		counters := map[string]string{"journal": "position,seq", "item_changes": "serial", "item_links": "id", "items": "version"}
		if slices.Contains([]string{"idempotency_keys", "tokens", "invitations", "rights_version", "goose_db_version"}, table) {
			continue
		}
		for _, row := range Must(db.Column[string](t.Context(), n.DB, `SELECT (to_jsonb(t) - string_to_array($1, ','))::text FROM `+table+` t`, counters[table]))(t) {
			row = anyID.ReplaceAllStringFunc(anyTime.ReplaceAllString(row, ""), func(id string) string { return "#" + names[id] })
			if table == "journal" { // in a batch, a part's events also reach those who follow an assembly that comes with it
				row = partsTopic.ReplaceAllString(row, "")
			}
			tables[table] = append(tables[table], row)
		}
		slices.Sort(tables[table])
	}
	return tables
}

func TestAnImportStoresWhatSinglePushesDo(t *testing.T) {
	t.Parallel()
	bracket := string(samples.File("1.0", "bracket"))
	files := newFiles("parts/bracket.FCStd", bracket, "parts/copy.FCStd", bracket, "old/bracket.FCStd", string(samples.File("0.20", "pin")),
		"notes.txt", "text", "empty.step", "", "cut.FCStd", bracket[:5000], "sought.FCStd", string(samples.File("1.0", "wide")),
		"unit.FCStd", Assembly(t, "parts/bracket.FCStd", "missing.FCStd"), "top.FCStd", Assembly(t, "unit.FCStd", "old/bracket.FCStd"))
	scope := client.Scope{Project: "p"}
	after := func(send func(*User) []string) (map[string][]string, []string) {
		n := Start(t, Module(func(c *config.Subscriptions) { c.DebounceMS = 0 }))
		author := n.Editor("author")
		author.NewItem("earlier", "P")
		author.Revise("earlier", Assembly(t, "sought.FCStd"), "draft")
		n.Editor("eager").Follow("project", "P", "latest")
		n.Editor("careful").Follow("project", "P", "latest_released")
		n.Editor("close").Follow("project", "P", "head")
		answers := send(author)
		return storedRows(t, n), answers
	}
	want, wantAnswers := after(func(u *User) (answers []string) {
		for i, part := range []string{"bracket", "copy", "old/bracket", "notes", "empty", "cut", "sought", "unit", "top"} {
			u.NewItem(part, scope.Project)
			push := client.Push{Content: strings.NewReader(string(files[i].Content)), Filename: files[i].Filename, Comment: "Why", Status: "released"}
			answers = append(answers, fmt.Sprint(part, Must(u.Commit(t.Context(), part, push))(t).Warnings))
		}
		return answers
	})
	got, answers := after(func(u *User) (answers []string) {
		for _, r := range Must(u.Import(t.Context(), client.Import{Scope: scope, Files: files, Comment: "Why", Status: "released"}))(t) {
			answers = append(answers, fmt.Sprint(r.PartNumber, r.Warnings))
		}
		return answers
	})
	Equal(t, answers, wantAnswers)
	Equal(t, len(got), len(want))
	for table, rows := range want {
		if !slices.Equal(got[table], rows) {
			only := func(these, those []string) string {
				return strings.Join(slices.DeleteFunc(slices.Clone(these), func(row string) bool { return slices.Contains(those, row) }), "\n")
			}
			t.Errorf("%s has %d rows, not %d, with\n%s\nand without\n%s", table, len(got[table]), len(rows), only(got[table], rows), only(rows, got[table]))
		}
	}
}

func TestAnImportIsOneBurstOfEvents(t *testing.T) {
	t.Parallel()
	n := Start(t, Module(func(c *config.Subscriptions) { c.DebounceMS = 3_600_000 }))
	author := n.Editor("author")
	author.NewItem("earlier", "P")
	n.Editor("follower").Follow("project", "P", "latest")
	importInto(t, author, "P", "a.step", "1", "b.step", "2", "c.step", "3")
	n.Snapshot() // which numbers the events
	Equal(t, n.Count(`journal WHERE type = 'subscription.update' AND data->>'part_number' = 'a'`), 1)
	Equal(t, n.Count(`bursts WHERE held = 5 AND due_at IS NOT NULL`), 1)
}

func TestAnImportDeclinesWhatIsNotPlain(t *testing.T) {
	t.Parallel()
	n := Start(t)
	u := n.Editor("author")
	u.NewItem("prepared", "P")
	u.Do("PUT /api/projects/P", `{"freecad_release": "0.20"}`).Is(http.StatusOK)
	Equal(t, importInto(t, u, "P", "same.step", "1", "other.step", "1"), []string{"created same", "created other"})
	Equal(t, importInto(t, u, "P",
		"same.step", "1", "other.step", "2", "../out.step", "3", "new.step", "4", "NEW.step", "5", "prepared.step", "6",
		"newer.FCStd", string(samples.File("1.0", "pin"))),
		[]string{"present same", "declined", "declined", "created new", "declined", "declined", "declined"})
	Equal(t, importInto(t, u, "Q", "top.FCStd", Assembly(t, "unit.FCStd"), "unit.FCStd", Assembly(t, "same.step"),
		"whole.FCStd", Assembly(t, "lid.step", "../outside.FCStd"), "lid.step", "7"), []string{"declined", "declined", "created whole", "created lid"})

	meta := `{"files": [{"filename": "a.step", "file_hash": "` + Hash("a") + `"}]}`
	u.Form("POST /api/import", "meta", meta, "file", "b").Has(`{"files": [{"result": "declined"}]}`)
	for _, parts := range [][]string{{"meta", meta}, {"file", "a", "meta", meta}, {"meta", meta, "file", "a", "file", "a"}, {}} {
		u.Form("POST /api/import", parts...).Is(http.StatusBadRequest)
	}
	Equal(t, n.Count("heads"), 5)
}

func TestAFileIsKnownByItsProjectAndPath(t *testing.T) {
	t.Parallel()
	n := Start(t)
	u := n.Editor("author")
	at := func(project, filename string) string {
		return Must(u.ItemAt(t.Context(), client.Scope{Project: project}, filename))(t).PartNumber
	}
	u.NewItem("4711", "P")
	Must(u.Commit(t.Context(), "4711", client.Push{Content: strings.NewReader("1"), Filename: "a/lid.step"}))(t)
	Equal(t, []string{at("p", "A/Lid.step"), at("Q", "a/lid.step"), at("Q", "b/lid.step"), at("R", "a/lid.step"), at("Q", "a/lid.step"), at("", "a/lid.step")},
		[]string{"4711", "lid", "b/lid", "R/a/lid", "lid", "a/lid"})

	u.NewItem("prepared")
	Equal(t, []string{at("P", "prepared.step"), at("P", "prepared.step"), at("P", "prepared.stl")}, []string{"prepared", "prepared", "prepared.stl"})

	// Part numbers do not run out.
	long, seen := strings.Repeat("é", 120)+"/"+strings.Repeat("x", 250)+".step", map[string]bool{}
	scope := client.Scope{Project: "P"}
	for range 8 {
		for _, name := range []string{long, "lid", ".step"} {
			part := Must(u.ItemAt(t.Context(), scope, name))(t).PartNumber
			Equal(t, seen[part], false)
			seen[part], scope.Except = true, append(scope.Except, part)
			Must(u.Item(t.Context(), part))(t)
		}
	}
}

func TestTwoWhoAddOnePathEndWithOneItem(t *testing.T) {
	t.Parallel()
	n := Start(t)
	users := []*User{n.Editor("ann"), n.Editor("bob").On(n.Sibling())}
	for round := range 6 {
		name := fmt.Sprintf("part%d.step", round)
		var both sync.WaitGroup
		for i, u := range users {
			both.Go(func() {
				scope := client.Scope{Project: "P"}
				if round%3 > i { // none, one or both try an import first
					results, err := u.Import(t.Context(), client.Import{Scope: scope, Files: newFiles(name, u.Name)})
					if err != nil {
						t.Error(err)
					} else if results[0].Result == client.ImportCreated {
						return
					}
				}
				item, err := u.ItemAt(t.Context(), scope, name)
				if err == nil {
					_, err = u.Commit(t.Context(), item.PartNumber, client.Push{Content: strings.NewReader(u.Name), Filename: name, First: true})
				}
				if err != nil && client.Code(err) != client.CodeStaleBase {
					t.Error(err)
				}
			})
		}
		both.Wait()
		for table, rows := range map[string]int{"items": 1, "revisions": 1, "checkpoints WHERE kept": 1, "item_files": 2, "awaited_files": 0} {
			Equal(t, n.Count(table), rows*(round+1))
		}
	}
}
