package console

import (
	"time"

	"github.com/interlock-cad/interlock/client"
	"github.com/interlock-cad/interlock/sweepers"
)

func (v *visit) workstations() error {
	var data struct {
		Workstations []struct {
			Name, User    string
			LastSeen      time.Time `json:"last_seen"`
			LastSyncAt    time.Time `json:"last_sync_at"`
			Subscriptions []client.Subscription
			Files, Behind int
		}
		Cursor string
	}
	if err := v.get("/api/workstations/overview"+v.passOn("cursor", "limit", pageSize), &data); err != nil {
		return err
	}
	return v.show("workstations", "Workstations", data)
}

func (v *visit) system() error {
	var data struct {
		Version, Store string
		Owner          struct {
			Owned  bool
			Detail string
		} `json:"store_owner"`
		Blobs         int
		BlobBytes     int64 `json:"blob_bytes"`
		DatabaseBytes int64 `json:"database_bytes"`
		Largest       []struct {
			PartNumber string `json:"part_number"`
			Files      int
			Bytes      int64
		} `json:"largest_items"`
		Sweepers []sweepers.Run
	}
	if err := v.get("/api/status", &data); err != nil {
		return err
	}
	return v.show("system", "System", data)
}
