-- index_terms keeps record_terms in step with each record.
CREATE OR REPLACE FUNCTION index_terms() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    DELETE FROM record_terms WHERE (at, record_id) = (OLD.created_at, OLD.id) AND term = ANY (ARRAY(
        SELECT unnest(OLD.terms) EXCEPT SELECT unnest(NEW.terms) WHERE NEW.created_at = OLD.created_at));
    INSERT INTO record_terms SELECT term, NEW.created_at, NEW.id FROM (
        SELECT unnest(NEW.terms) EXCEPT SELECT unnest(OLD.terms) WHERE NEW.created_at = OLD.created_at) added (term);
    RETURN NULL;
END $$;
CREATE OR REPLACE TRIGGER index_terms AFTER INSERT OR DELETE OR UPDATE OF terms, created_at ON records
FOR EACH ROW EXECUTE FUNCTION index_terms();
