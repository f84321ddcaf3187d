-- +goose Up

CREATE TABLE workstations (
    id           text PRIMARY KEY,
    account_id   text NOT NULL REFERENCES accounts,
    name         text NOT NULL,
    fingerprint  text NOT NULL UNIQUE,
    last_seen    timestamptz NOT NULL DEFAULT now(), -- the last heartbeat
    last_sync_at timestamptz
) WITH (fillfactor = 70);
CREATE INDEX ON workstations (account_id);

CREATE TABLE subscriptions (
    id              text PRIMARY KEY,
    workstation_id  text NOT NULL REFERENCES workstations ON DELETE CASCADE,
    type            text NOT NULL CHECK (type IN ('item', 'project', 'category')),
    target          text NOT NULL,
    topic           text NOT NULL,
    policy          text NOT NULL CHECK (policy IN ('latest_released', 'latest', 'pinned')),
    pinned_revision int CHECK ((policy = 'pinned') = (pinned_revision IS NOT NULL)),
    paused          boolean NOT NULL DEFAULT false,
    with_parts      boolean NOT NULL,
    parts_topic     text GENERATED ALWAYS AS (CASE WHEN with_parts THEN 'parts:' || topic END) STORED,
    created_at      timestamptz NOT NULL DEFAULT now(),
    UNIQUE (workstation_id, topic)
);
CREATE INDEX ON subscriptions (topic);
CREATE INDEX ON subscriptions (parts_topic) WHERE parts_topic IS NOT NULL;

-- What the policy "latest" delivers. It outlives the checkpoint that it came
-- from, so expiry never takes a subscriber backwards.
CREATE TABLE latest_files (
    item_id            text PRIMARY KEY,
    hash               text NOT NULL,
    size               bigint NOT NULL,
    filename           text NOT NULL,
    revision           int NOT NULL,
    checkpoint_id      text,
    checkpoint_context text,
    checkpoint_user    text,
    FOREIGN KEY (item_id, hash) REFERENCES item_files
);

-- What a workstation says it holds. It is keyed by part number, not by item,
-- so a report tells its sender nothing about which items exist.
CREATE TABLE sync_state (
    workstation_id text NOT NULL REFERENCES workstations ON DELETE CASCADE,
    part_key       text NOT NULL,
    part_number    text NOT NULL,
    revision       int NOT NULL,
    hash           text NOT NULL,
    is_checkpoint  boolean NOT NULL,
    PRIMARY KEY (workstation_id, part_key)
);
CREATE INDEX ON sync_state (hash);

-- The debounce of each workstation's subscription events.
CREATE TABLE bursts (
    workstation_id text PRIMARY KEY REFERENCES workstations ON DELETE CASCADE,
    quiet_at       timestamptz NOT NULL, -- an event after this goes out at once
    held           int NOT NULL DEFAULT 0,
    due_at         timestamptz           -- when the held ones go out as one
);
CREATE INDEX ON bursts (due_at) WHERE due_at IS NOT NULL;

-- Each active subscription, with each item under it that its owner may read. A pin
-- is to a revision of the assembly, so its parts come as they were last released.
CREATE VIEW coverage AS
SELECT s.id AS subscription_id, s.workstation_id, i.id AS item_id, i.part_key, i.part_number,
       s.type, s.policy, s.pinned_revision
FROM (SELECT s.id, workstation_id, item_id, type, policy, pinned_revision, paused
      FROM subscriptions s JOIN item_topics USING (topic)
      UNION ALL
      SELECT s.id, workstation_id, item_id, 'part', replace(policy, 'pinned', 'latest_released'), NULL, paused
      FROM subscriptions s JOIN item_topics t ON t.topic = s.parts_topic
      WHERE NOT EXISTS (SELECT FROM item_topics own WHERE own.item_id = t.item_id AND own.topic = s.topic)) s
JOIN workstations w ON w.id = s.workstation_id
JOIN callers c ON c.id = w.account_id
JOIN items i ON i.id = s.item_id
JOIN records r ON r.id = i.id
WHERE NOT s.paused AND r.readers && c.principals;

-- The one subscription that governs an item on a workstation: the most
-- specific, then the most careful.
CREATE VIEW governing AS
SELECT DISTINCT ON (workstation_id, part_key, item_id) *
FROM coverage
ORDER BY workstation_id, part_key, item_id,
         array_position('{item,project,category,part}', type),
         array_position('{pinned,latest_released,latest}', policy),
         pinned_revision;

-- The file that a policy delivers, if any.
-- +goose StatementBegin
CREATE FUNCTION delivered_file(item text, policy text, pinned int) RETURNS SETOF latest_files
LANGUAGE sql STABLE AS $$
    SELECT * FROM latest_files WHERE item_id = item AND policy = 'latest'
    UNION ALL
    (SELECT item_id, hash, size, filename, revision, NULL, NULL, NULL
     FROM revisions
     WHERE item_id = item
       AND (policy = 'latest_released' AND status = 'released' OR policy = 'pinned' AND revision = pinned)
     ORDER BY revision DESC LIMIT 1)
$$;
-- +goose StatementEnd
