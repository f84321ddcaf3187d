package main_test

import (
	"net/http"
	"net/http/httptest"
	"os"
	"strings"
	"testing"

	. "github.com/interlock-cad/interlock/internal/testkit"
)

func TestDoctorNamesTheCause(t *testing.T) {
	t.Parallel()
	n := Start(t)
	n.Admin.NewItem("A")
	n.Admin.Revise("A", "content", "draft")
	_, s3 := S3(t)
	other, newer := httptest.NewServer(http.NotFoundHandler()), Start(t)
	defer other.Close()
	newer.SQL(`INSERT INTO schema_versions (version_id, is_applied) VALUES (999, true)`)
	sound := []string{"INTERLOCK_ADDR=" + n.Options.Addr, "INTERLOCK_DATA=" + n.Options.Data, "INTERLOCK_DATABASE_URL=" + n.Options.DatabaseURL}
	Contains(t, NewShell(t, sound...).Run("doctor"), "Interlock is listening", "fsync is on", "a sample of 1")
	Contains(t, n.Admin.Shell().Run("doctor"), "admin (admin) at", "event stream")
	fresh := NewShell(t, "INTERLOCK_ADDR=127.0.0.1:0", "INTERLOCK_S3_ENDPOINT="+s3.Endpoint, "INTERLOCK_S3_BUCKET=typo")
	Contains(t, fresh.Run("doctor"), "none yet", "no such bucket")
	Equal(t, len(Must(os.ReadDir(fresh.Dir))(t)), 0)

	for cause, broken := range map[string]string{
		"no Interlock answers":     "ADDR=" + other.Listener.Addr().String(),
		"belongs to this database": "DATA=elsewhere",
		"cannot write":             "DATA=" + os.DevNull + "/data",
		"connect to the database":  "DATABASE_URL=postgres://" + FreeAddress(t),
		"upgrade interlock":        "DATABASE_URL=" + newer.Options.DatabaseURL,
		"install it":               "DATABASE_URL= PG_BIN=" + t.TempDir(),
		"check the s3 settings":    "S3_BUCKET=bucket S3_ENDPOINT=http://" + FreeAddress(t),
		"check tls.cert":           "TLS_CERT=missing.pem",
		"check oidc.issuer":        "OIDC_CLIENT_ID=a OIDC_ADMIN_GROUP=b OIDC_ISSUER=" + other.URL,
		"run `interlock login":     "TOKEN=revoked URL=" + n.URL,
		"check the address":        "TOKEN=any URL=http://" + FreeAddress(t),
	} {
		shell := NewShell(t, sound...)
		for setting := range strings.FieldsSeq(broken) {
			shell.Env = append(shell.Env, "INTERLOCK_"+setting)
		}
		out, _ := shell.Exits(1, "doctor")
		Contains(t, out, "FAILED", cause)
	}
}
