-- +goose Up

-- A folder that follows a project by itself has a row of its own, below its workstation's.
ALTER TABLE workstations ADD COLUMN folder_of text REFERENCES workstations ON DELETE CASCADE;
CREATE INDEX ON workstations (folder_of) WHERE folder_of IS NOT NULL;

ALTER TABLE subscriptions DROP CONSTRAINT subscriptions_policy_check,
    ADD CHECK (policy IN ('latest_released', 'latest', 'head', 'pinned'));

-- A token names one state of what a workstation holds. Whoever keeps tokens also says under which names it holds its files.
ALTER TABLE sync_marks ADD COLUMN token text;
ALTER TABLE sync_state ADD COLUMN filename text;
