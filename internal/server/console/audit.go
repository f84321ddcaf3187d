package console

import (
	"encoding/csv"
	"net/http"
	"regexp"
	"time"

	"github.com/interlock-cad/interlock/client"
	"github.com/interlock-cad/interlock/internal/server/budget"
)

const auditFilters = "actor action part_number since until"

type auditPage struct {
	Entries []client.AuditEntry
	Cursor  string
	Export  string
}

func (v *visit) audit() error {
	data := auditPage{Export: "admin/audit.csv" + v.passOn(auditFilters)}
	if err := v.get("/api/audit"+v.passOn(auditFilters+" cursor", "limit", pageSize), &data); err != nil {
		return err
	}
	return v.show("audit", "Audit trail", data)
}

func (v *visit) auditCSV() error {
	out := csv.NewWriter(v.w)
	out.UseCRLF = true
	for cursor, first := "", true; first || cursor != ""; first = false {
		var page auditPage
		end := budget.Scope(v.metered())
		if err := v.get("/api/audit"+v.passOn(auditFilters, "limit", "2000", "cursor", cursor), &page); err != nil && first {
			return err
		} else if err != nil {
			panic(http.ErrAbortHandler) // so that a part is not taken for the whole
		}
		if first {
			v.w.Header().Set("Content-Type", "text/csv; charset=utf-8")
			v.w.Header().Set("Content-Disposition", `attachment; filename="interlock-audit.csv"`)
			_ = out.Write([]string{"\uFEFFat", "actor", "action", "part_number", "detail"}) // the mark tells Excel the encoding
		}
		for _, e := range page.Entries {
			_ = out.Write([]string{e.At.Format(time.RFC3339), cell(e.Actor), e.Action, cell(e.PartNumber), cell(string(e.Detail))})
		}
		end()
		if out.Flush(); out.Error() == nil { // else the browser has gone
			cursor = page.Cursor
		} else {
			cursor = ""
		}
	}
	return nil
}

// formulaStart is where a spreadsheet might find a formula: at the start of a cell,
// or after a semicolon, which ends one in much of Europe.
var formulaStart = regexp.MustCompile(`(^|;)([\s"]*[=+\-@＝＋－＠])`)

// cell keeps text from being taken for a formula.
func cell(s string) string { return formulaStart.ReplaceAllString(s, "$1'$2") }
