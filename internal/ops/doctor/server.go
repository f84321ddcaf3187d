package doctor

import (
	"bytes"
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"log/slog"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"time"

	"github.com/coreos/go-oidc/v3/oidc"
	"github.com/dustin/go-humanize"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/interlock-cad/interlock/internal/server/blobs"
	"github.com/interlock-cad/interlock/internal/server/config"
	"github.com/interlock-cad/interlock/internal/server/db"
	"github.com/interlock-cad/interlock/internal/server/embedded"
	"github.com/interlock-cad/interlock/internal/server/storage"
	"github.com/interlock-cad/interlock/migrations"
	"github.com/interlock-cad/interlock/sweepers"
)

const (
	certificateNotice = 14 * 24 * time.Hour
	sampledBlobs      = 20
)

type server struct {
	config.Config
	pool  *pgxpool.Pool
	store blobs.Store
}

// Server checks all that a server with these settings needs, whether or not it is running.
func Server(ctx context.Context, cfg config.Config) []Finding {
	var f findings
	s := &server{Config: cfg}
	f.check(ctx, "data directory", s.directory)
	f.check(ctx, "address", s.address)
	if cfg.TLS != (config.TLS{}) {
		f.check(ctx, "certificate", s.certificate)
	}
	if cfg.OIDC.Issuer != "" {
		f.check(ctx, "sign-in provider", func(ctx context.Context) (string, error) {
			if _, err := oidc.NewProvider(ctx, cfg.OIDC.Issuer); err != nil {
				return "", fmt.Errorf("%w; check oidc.issuer", err)
			}
			return cfg.OIDC.Issuer, nil
		})
	}
	f.check(ctx, "object store", s.objects)

	release := func() {}
	defer func() { release() }()
	used := false
	f.check(ctx, "database", func(ctx context.Context) (string, error) {
		pool, done, err := storage.Database(ctx, cfg, storage.Visit, slog.New(slog.DiscardHandler), nil)
		if errors.Is(err, embedded.ErrNoCluster) {
			bin, err := embedded.BinDir(0)
			return "none yet; the first start makes one with " + bin, err
		} else if err != nil {
			return "", err
		}
		s.pool, release = pool, done
		schema, err := migrations.Version(ctx, pool)
		used = err == nil && schema == migrations.Latest()
		postgres, versionErr := db.Value[string](ctx, pool, `SELECT split_part(current_setting('server_version'), ' ', 1)`)
		return fmt.Sprintf("Postgres %s, schema %d of %d", postgres, schema, migrations.Latest()), cmp.Or(err, versionErr)
	})
	if s.pool != nil {
		f.check(ctx, "durability", s.durability)
	}
	if used {
		f.check(ctx, "background jobs", s.jobs)
	}
	if used && s.store != nil {
		f.check(ctx, "store owner", s.owner)
		f.check(ctx, "blobs", s.sample)
	}
	return f
}

func (s *server) directory(context.Context) (string, error) {
	path, err := filepath.Abs(s.Data)
	if err != nil {
		return "", err
	}
	dir := filepath.Join(path, "spool")
	for _, err := os.Stat(dir); errors.Is(err, fs.ErrNotExist); _, err = os.Stat(dir) {
		dir = filepath.Dir(dir) // the server would create the rest
	}
	probe, err := os.CreateTemp(dir, ".doctor-")
	if err == nil {
		_, err = probe.WriteString("room")
		err = errors.Join(err, probe.Close(), os.Remove(probe.Name()))
	}
	if err != nil {
		return "", fmt.Errorf("cannot write in %s (%w); run as the server's user, make room, or change --data", dir, err)
	}
	free, known := freeBytes(dir)
	if !known {
		return path, nil
	} else if free < uint64(s.Limits.MaxFileBytes) {
		return "", warnf("%s has %s free, less than one upload may need; make room", path, humanize.IBytes(free))
	}
	return fmt.Sprintf("%s, %s free", path, humanize.IBytes(free)), nil
}

func (s *server) address(ctx context.Context) (string, error) {
	l, err := new(net.ListenConfig).Listen(ctx, "tcp", s.Addr)
	if err == nil {
		return s.Addr + " is free: no server is running there", l.Close()
	}
	scheme := "http://"
	if s.TLS != (config.TLS{}) {
		scheme = "https://"
	}
	// Nothing secret is sent, and the certificate is for the public name.
	own := &http.Client{Transport: &http.Transport{TLSClientConfig: &tls.Config{InsecureSkipVerify: true}}}
	defer own.CloseIdleConnections()
	if r, badURL := http.NewRequestWithContext(ctx, http.MethodGet, scheme+s.Addr+"/metrics", nil); badURL == nil {
		if answer, err := own.Do(r); err == nil {
			defer answer.Body.Close()
			if body, _ := io.ReadAll(io.LimitReader(answer.Body, 8<<20)); bytes.Contains(body, []byte("interlock_event_streams")) {
				return "Interlock is listening on " + s.Addr, nil
			}
		}
	}
	return "", fmt.Errorf("%w, and no Interlock answers there; stop what has it, or change addr", err)
}

func (s *server) certificate(context.Context) (string, error) {
	cert, err := tls.LoadX509KeyPair(s.TLS.Cert, s.TLS.Key)
	if err != nil {
		return "", fmt.Errorf("%w; check tls.cert and tls.key", err)
	}
	end := cert.Leaf.NotAfter.Format(time.DateOnly)
	switch left := time.Until(cert.Leaf.NotAfter); {
	case left < 0:
		return "", fmt.Errorf("it expired on %s; renew it", end)
	case left < certificateNotice:
		return "", warnf("it expires on %s; renew it", end)
	}
	return "valid until " + end, nil
}

// objects tries the rights that a server needs in its bucket.
func (s *server) objects(ctx context.Context) (_ string, err error) {
	if s.store, err = storage.Store(ctx, s.Config, storage.Visit); err != nil {
		if s.store = nil; errors.Is(err, blobs.ErrNoBucket) {
			return "", warnf("%w; the next start will try to create it", err)
		}
		return "", fmt.Errorf("%w; check the s3 settings", err)
	}
	bucket, ok := s.store.(*blobs.S3)
	if !ok {
		return "on disk", nil
	}
	if err := bucket.Probe(ctx); errors.Is(err, blobs.ErrVersionsKept) {
		return "", warnf("%w, so a sweep frees no room; allow s3:ListBucketVersions and s3:DeleteObjectVersion, or let a lifecycle rule expire them", err)
	} else if err != nil {
		return "", fmt.Errorf("%w; the key must be allowed to put, get, list and delete in the bucket %q", err, s.S3.Bucket)
	}
	return fmt.Sprintf("the bucket %q at %s", s.S3.Bucket, s.S3.Endpoint), nil
}

func (s *server) owner(ctx context.Context) (string, error) {
	ownership, err := blobs.CheckOwner(ctx, s.pool, s.store)
	if err == nil && !ownership.Owned {
		err = warning{ownership.Err()}
	}
	return ownership.Detail, err
}

func (s *server) durability(ctx context.Context) (string, error) {
	pg, err := db.One[struct {
		Off             []string
		Standby, Lonely bool
	}](ctx, s.pool, nil, `
		SELECT ARRAY(SELECT name FROM pg_settings WHERE name IN ('fsync', 'full_page_writes') AND setting = 'off'), pg_is_in_recovery(),
		       current_setting('synchronous_standby_names') <> '' AND NOT EXISTS (SELECT FROM pg_stat_replication)`)
	switch {
	case len(pg.Off) > 0:
		return "", fmt.Errorf("%s is off in Postgres, so a power cut can lose acknowledged work; turn it on", pg.Off[0])
	case pg.Standby:
		return "", errors.New("the database is a standby; promote it, or list the primary too, with target_session_attrs=read-write")
	case pg.Lonely:
		return "", errors.New("every write waits for a synchronous standby, and none is connected; start one, or clear synchronous_standby_names")
	}
	return "fsync is on", err
}

func (s *server) jobs(ctx context.Context) (string, error) {
	runs, err := sweepers.LastRuns(ctx, s.pool)
	for _, run := range runs {
		if run.Error != "" {
			return "", warnf("%s failed at %s: %s", run.Job, run.RanAt.Format(time.RFC3339), run.Error)
		}
	}
	return "none failed on its last run", err
}

// sample notices a database that has been paired with another server's store.
func (s *server) sample(ctx context.Context) (string, error) {
	hashes, err := db.Column[string](ctx, s.pool, `SELECT hash FROM item_files ORDER BY random() LIMIT $1`, sampledBlobs)
	for _, hash := range hashes {
		r, err := s.store.Open(ctx, hash)
		if err != nil {
			return "", fmt.Errorf("blob %s: %w; check that --data or s3.bucket belongs to this database, and run `interlock verify`", hash, err)
		}
		_ = r.Close()
	}
	return fmt.Sprintf("a sample of %d is there; `interlock verify` reads all", len(hashes)), err
}
