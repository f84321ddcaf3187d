-- +goose Up

-- What lets a sync diff look only at what has changed. None of it is a fact: without
-- it a diff compares everything, and gives the same answer.

-- Each change to what an item delivers, or to whom. Triggers write it, so that no
-- way of making one can forget to.
CREATE TABLE item_changes (
    serial   bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    part_key text NOT NULL
);

-- "As of this change, and with this scope, no parts differed but these."
CREATE TABLE sync_marks (
    workstation_id text PRIMARY KEY REFERENCES workstations ON DELETE CASCADE,
    version        bigint NOT NULL DEFAULT 1, -- rises with each report
    serial         bigint,
    scope          text,
    parts          text[] NOT NULL DEFAULT '{}'
);

-- +goose StatementBegin
CREATE FUNCTION note_change() RETURNS trigger LANGUAGE plpgsql AS $$
DECLARE
    item text;
BEGIN
    IF TG_TABLE_NAME = 'records' THEN
        item := NEW.id;
    ELSE
        item := coalesce(NEW.item_id, OLD.item_id);
    END IF;
    PERFORM pg_advisory_xact_lock_shared(hashtext('interlock changes'));
    INSERT INTO item_changes (part_key) SELECT part_key FROM items WHERE id = item;
    RETURN NULL;
END $$;

-- settled_changes returns a serial below which no change is still to commit, or NULL
-- if one is under way. It must be a transaction of its own.
CREATE FUNCTION settled_changes() RETURNS bigint LANGUAGE plpgsql AS $$
BEGIN
    IF pg_try_advisory_xact_lock(hashtext('interlock changes')) THEN
        RETURN (SELECT coalesce(max(serial), 0) FROM item_changes);
    END IF;
    RETURN NULL;
END $$;

-- scope_of is a digest of all that a workstation's resolution depends on, but for the items.
CREATE FUNCTION scope_of(station text) RETURNS text LANGUAGE sql STABLE AS $$
    SELECT encode(sha256(convert_to(concat(
        (SELECT ARRAY(SELECT unnest(principals) ORDER BY 1) FROM callers c JOIN workstations w ON w.account_id = c.id WHERE w.id = station),
        ARRAY(SELECT s FROM subscriptions s WHERE workstation_id = station ORDER BY id)), 'UTF8')), 'hex')
$$;
-- +goose StatementEnd

CREATE TRIGGER note_change AFTER INSERT OR UPDATE OR DELETE ON item_topics FOR EACH ROW EXECUTE FUNCTION note_change();
CREATE TRIGGER note_change AFTER INSERT OR UPDATE OR DELETE ON latest_files FOR EACH ROW EXECUTE FUNCTION note_change();
CREATE TRIGGER note_change AFTER INSERT OR UPDATE OR DELETE ON revisions FOR EACH ROW EXECUTE FUNCTION note_change();
CREATE TRIGGER note_change AFTER UPDATE OF readers ON records FOR EACH ROW
    WHEN (OLD.readers <> NEW.readers AND NEW.type_id = 'interlock/item@1') EXECUTE FUNCTION note_change();
