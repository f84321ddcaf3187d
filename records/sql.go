package records

import (
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/interlock-cad/interlock/internal/recordrules"
	"github.com/interlock-cad/interlock/internal/server/api"
)

// conditions writes a plan's filter as SQL. Only names from this file go into its text.
func conditions(p recordrules.Plan, caller api.Caller) (string, pgx.NamedArgs) {
	where, args := []string{"readers && @principals"}, pgx.NamedArgs{"principals": caller.Principals}
	add := func(condition string, value any) {
		name := "a" + strconv.Itoa(len(args))
		where, args[name] = append(where, fmt.Sprintf(condition, "@"+name)), value
	}
	among := func(column string, ids []string) {
		if len(ids) == 1 { // which an index can give in order
			add(column+" = %s", ids[0])
		} else if ids != nil {
			add(column+" = ANY (%s)", ids)
		}
	}
	within := func(column string, bounds [2]time.Time) {
		for i, comparison := range []string{" > %s", " < %s"} {
			if !bounds[i].IsZero() {
				add(column+comparison, bounds[i])
			}
		}
	}
	among("type_id", p.TypeIDs)
	among("parent_id", p.ParentIDs)
	among("app_id", p.AppIDs)
	among("entity_id", p.EntityIDs)
	within("created_at", p.Created)
	within("updated_at", p.Updated)
	if len(p.Terms) > 0 {
		add("terms @> %s", p.Terms)
	}
	if !p.IncludeDeleted {
		where = append(where, "deleted_at IS NULL")
	}
	return strings.Join(where, " AND "), args
}

// byRarestTerm walks the records that have the rarest of some terms, in order of age.
// The rarest is the one whose newest 500 reach furthest back. OFFSET 0 keeps the planner
// from turning the loop inside out.
const byRarestTerm = `
	record_terms, LATERAL (SELECT * FROM records WHERE id = record_id AND %s OFFSET 0) r
	WHERE term = (SELECT t FROM unnest(@terms::text[]) t ORDER BY CASE WHEN cardinality(@terms) > 1 THEN
	                     (SELECT at FROM record_terms WHERE term = t ORDER BY at DESC OFFSET 500 LIMIT 1) END NULLS FIRST LIMIT 1)`

// selectPage writes the query for a page, and one record more.
func selectPage(p recordrules.Plan, caller api.Caller) (string, pgx.NamedArgs) {
	where, args := conditions(p, caller)
	from, id := "records WHERE "+where, "id"
	column := map[string]string{"createdAt": "created_at", "updatedAt": "updated_at", "version": "version"}[p.Sort.Field]
	narrowed := p.ParentIDs != nil || p.EntityIDs != nil || p.AppIDs != nil || p.Created != [2]time.Time{} || p.Updated != [2]time.Time{}
	if len(p.Terms) > 0 && column == "created_at" && !narrowed {
		from, column, id, args["terms"] = fmt.Sprintf(byRarestTerm, where), "at", "record_id", p.Terms
	}
	direction, beyond := "ASC", ">"
	if p.Sort.Direction == "desc" {
		direction, beyond = "DESC", "<"
	}
	if p.After != nil {
		from += fmt.Sprintf(" AND (%s, %s) %s (@key, @id)", column, id, beyond)
		if args["key"], args["id"] = time.UnixMicro(p.After.Key), p.After.ID; column == "version" {
			args["key"] = max(0, min(p.After.Key, math.MaxInt32))
		}
	}
	return fmt.Sprintf(`SELECT %s FROM %s ORDER BY %s %s, %s %[4]s LIMIT %[6]d`, columns, from, column, direction, id, p.Limit+1), args
}
