package client_test

import (
	"bytes"
	"context"
	"fmt"
	"log"
	"os"

	"github.com/interlock-cad/interlock/client"
)

// An edit from start to finish: lock a sketch, change the file, and push it,
// which releases the lock.
func Example() {
	ctx := context.Background()
	c, err := client.New(os.Getenv("INTERLOCK_URL"), os.Getenv("INTERLOCK_TOKEN"))
	if err != nil {
		log.Fatal(err)
	}
	station, err := c.RegisterWorkstation(ctx, "desk", "a string unique to user and machine")
	if err != nil {
		log.Fatal(err)
	}

	lock, err := c.Lock(ctx, "BRK-001", client.Claim{WorkstationID: station.ID, Level: client.LevelSketch, ObjectID: "Sketch"})
	if err != nil {
		log.Fatal(err) // names the holder, if there is one
	}
	var file bytes.Buffer
	base, err := c.Download(ctx, "BRK-001", client.Version{}, &file)
	if err != nil {
		log.Fatal(err)
	}

	// ... edit the file ...

	pushed, err := c.Checkpoint(ctx, "BRK-001", client.Push{
		Content: bytes.NewReader(file.Bytes()), BaseHash: base, Context: "sketch_close", SessionID: lock.SessionID,
	})
	if err != nil {
		log.Fatal(err) // says where the file is kept, if it could not move the head
	}
	fmt.Println("the head is now", pushed.HeadHash)
}
