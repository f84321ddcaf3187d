package server

import (
	"cmp"
	"context"

	"github.com/interlock-cad/interlock/internal/server/api"
	"github.com/interlock-cad/interlock/internal/server/blobs"
	"github.com/interlock-cad/interlock/internal/server/db"
	"github.com/interlock-cad/interlock/sweepers"
)

type status struct {
	Version       string          `json:"version"`
	Store         string          `json:"store" enum:"disk,s3"`
	StoreOwner    blobs.Ownership `json:"store_owner"`
	Blobs         int64           `json:"blobs"`
	BlobBytes     int64           `json:"blob_bytes"`
	DatabaseBytes int64           `json:"database_bytes"`
	Largest       []itemUse       `json:"largest_items"`
	Sweepers      []sweepers.Run  `json:"sweepers"`
}

type itemUse struct {
	PartNumber string `json:"part_number"`
	Files      int64  `json:"files"`
	Bytes      int64  `json:"bytes"`
}

func (s *Server) status(ctx context.Context, _ *api.Call, _ *api.None) (status, error) {
	st, errs := status{Version: s.opts.Version, Store: "disk", StoreOwner: s.ownership(ctx)}, [3]error{}
	if s.opts.S3.Endpoint != "" {
		st.Store = "s3"
	}
	errs[0] = s.pool.QueryRow(ctx, `SELECT count(*), coalesce(sum(size), 0), pg_database_size(current_database()) FROM blobs`).
		Scan(&st.Blobs, &st.BlobBytes, &st.DatabaseBytes)
	st.Largest, errs[1] = db.All[itemUse](ctx, s.pool, `
		SELECT part_number, count(*), sum(size) FROM item_files JOIN items ON id = item_id GROUP BY id ORDER BY 3 DESC, 1 LIMIT 10`)
	st.Sweepers, errs[2] = sweepers.LastRuns(ctx, s.pool)
	return st, cmp.Or(errs[:]...)
}
