#include "pdf_glyphs.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#define SLOTS 4096
#define MOST_GLYPHS (SLOTS * 3 / 4)
#define MOST_BYTES (4 << 20)
#define MOST_FONTS 96
#define BLOCK 256      /* codes that are looked at together */
#define MOST_BLOCKS 16 /* later codes stay with PDFium */
#define SAMPLE_SIZE 10.0f
#define SAMPLE_PITCH                                                                               \
    0.0625f /* so close that PDFium makes up no spaces, which would oust real ones */

typedef struct {
    glyph_name name;
    uint32_t code;
} coded_name;

typedef struct {
    void *font;
    void *page, *sample; /* a text object alone on a page; it also keeps the font alive */
    coded_name *names;
    size_t name_count;
    uint32_t blocks;
} font_index;

typedef struct {
    glyph_key key;
    glyph *glyph;
} slot;

struct glyph_cache {
    void *document, *scratch;
    font_index fonts[MOST_FONTS];
    slot slots[SLOTS];
    size_t font_count, glyph_count, bytes, holders;
};

/* PDFium rewrites hyphens, and in right-to-left text brackets and much else. Those count as 0. */
static uint32_t dependable(uint32_t code) {
    bool kept = (code >= ' ' && code <= '~' && !strchr("-()<>[]{}", (int)code)) ||
                (code >= 0xc0 && code < 0x590) || (code >= 0x3040 && code < 0xd800);
    return kept ? code : 0;
}

static bool read_character(void *text_page, int *index, character *found) {
    for (int count = pdfium.FPDFText_CountChars(text_page); *index < count;) {
        int at = (*index)++;
        double left, right, bottom, top;
        if (pdfium.FPDFText_IsGenerated(text_page, at) ||
            !pdfium.FPDFText_GetCharOrigin(text_page, at, &found->x, &found->y) ||
            !pdfium.FPDFText_GetCharBox(text_page, at, &left, &right, &bottom, &top))
            continue;
        found->box = (pdf_rect){(float)left, (float)top, (float)right, (float)bottom};
        found->object = pdfium.FPDFText_GetTextObject(text_page, at);
        found->letters = dependable(pdfium.FPDFText_GetUnicode(text_page, at));
        return true;
    }
    return false;
}

bool next_character(character_reader *self, character *found) {
    if (!self->index)
        self->more = read_character(self->text_page, &self->index, &self->next);
    if (!self->more)
        return false;
    const character *next = &self->next;
    *found = *next;
    while ((self->more = read_character(self->text_page, &self->index, &self->next)) &&
           next->object == found->object && next->x == found->x && next->y == found->y &&
           !memcmp(&next->box, &found->box, sizeof next->box))
        found->letters = found->letters * 0x10003 + next->letters;
    return true;
}

static int32_t thousandths(double length, double em) {
    return (int32_t)lrint(fmax(fmin(length * 1000 / em, 1e6), -1e6));
}

glyph_name name_of(const character *found, double em_width, double em_height) {
    pdf_rect box = found->box;
    return (glyph_name){
        found->letters,
        {thousandths(box.left - found->x, em_width), thousandths(box.bottom - found->y, em_height),
         thousandths(box.right - found->x, em_width), thousandths(box.top - found->y, em_height)}};
}

glyph_cache *glyph_cache_new(void *document) {
    glyph_cache *self = calloc(1, sizeof *self);
    if (self)
        self->document = document;
    return self;
}

static void empty(glyph_cache *self) {
    for (font_index *font = self->fonts; font < self->fonts + self->font_count; font++) {
        pdfium.FPDF_ClosePage(font->page);
        free(font->names);
    }
    for (size_t i = 0; i < SLOTS; i++)
        free(self->slots[i].glyph);
    pdfium.FPDF_CloseDocument(self->scratch);
    void *document = self->document;
    memset(self, 0, sizeof *self);
    self->document = document;
}

void glyph_cache_free(glyph_cache *self) {
    if (self)
        empty(self);
    free(self);
}

static bool is_full(const glyph_cache *self) {
    return self->font_count == MOST_FONTS || self->glyph_count == MOST_GLYPHS ||
           self->bytes > MOST_BYTES;
}

void *glyph_cache_document(const glyph_cache *self) {
    return self->document;
}

void glyph_cache_hold(glyph_cache *self) {
    self->holders++;
}

void glyph_cache_release(glyph_cache *self) {
    if (!--self->holders && is_full(self))
        empty(self);
}

static font_index *index_of(glyph_cache *self, void *font) {
    for (size_t i = 0; i < self->font_count; i++)
        if (self->fonts[i].font == font)
            return &self->fonts[i];
    if (!self->scratch)
        self->scratch = pdfium.FPDF_CreateNewDocument();
    void *page = pdfium.FPDFPage_New(self->scratch, 0, 1, 1);
    void *sample =
        page ? pdfium.FPDFPageObj_CreateTextObj(self->document, font, SAMPLE_SIZE) : NULL;
    if (sample)
        pdfium.FPDFPage_InsertObject(page, sample);
    /* PDFium's stand-in for a missing font comes back as another, which would not keep it alive. */
    if (!sample || pdfium.FPDFTextObj_GetFont(sample) != font) {
        pdfium.FPDF_ClosePage(page);
        return NULL;
    }
    self->fonts[self->font_count] = (font_index){.font = font, .page = page, .sample = sample};
    return &self->fonts[self->font_count++];
}

/* Learns the names of the next block of codes. Each code is known by where it was set. */
static bool read_block(font_index *font) {
    uint32_t codes[BLOCK], first = font->blocks * BLOCK;
    float positions[BLOCK];
    size_t before = font->name_count;
    coded_name *names =
        font->blocks < MOST_BLOCKS ? realloc(font->names, (before + BLOCK) * sizeof *names) : NULL;
    if (!names)
        return false;
    font->names = names;
    font->blocks++;
    for (uint32_t i = 0; i < BLOCK; i++) {
        codes[i] = first + i;
        positions[i] = (float)(i + 1) * SAMPLE_PITCH;
    }
    character_reader reader = {0};
    if (pdfium.FPDFText_SetCharcodes(font->sample, codes, BLOCK) &&
        pdfium.FPDFPageObj_SetMatrix(font->sample, &(pdf_matrix){1, 0, 0, 1, 0, 0}) &&
        pdfium.FPDFText_SetPositions(font->sample, positions, BLOCK - 1))
        reader.text_page = pdfium.FPDFText_LoadPage(font->page);
    character found;
    while (font->name_count < before + BLOCK && next_character(&reader, &found)) {
        double place = round(found.x / SAMPLE_PITCH);
        if (!found.y && fabs(found.x / SAMPLE_PITCH - place) < 0.1 && place >= 0 && place < BLOCK)
            names[font->name_count++] =
                (coded_name){name_of(&found, SAMPLE_SIZE, SAMPLE_SIZE), first + (uint32_t)place};
    }
    pdfium.FPDFText_ClosePage(reader.text_page);
    /* A font of one-byte codes only repeats itself. */
    bool repeats = font->blocks == 2 && font->name_count == 2 * before;
    for (size_t i = 0; repeats && i < before; i++)
        repeats = !memcmp(&names[i].name, &names[before + i].name, sizeof names[i].name);
    if (repeats) {
        font->name_count = before;
        font->blocks = MOST_BLOCKS;
    }
    return true;
}

static area ink_of(const uint8_t *light, int width, int height) {
    area ink = {width, height, 0, 0};
    for (int y = 0; y < height; y++, light += width) {
        int left = 0, right = width;
        while (left < right && light[left] == 255)
            left++;
        while (left < right && light[right - 1] == 255)
            right--;
        if (left < right)
            ink = span_of(ink, (area){left, y, right, y + 1});
    }
    return is_empty(ink) ? (area){1, 1, 1, 1} : ink;
}

static glyph *cut_out(const uint8_t *canvas, area room) {
    int width = room.right - room.left, height = room.bottom - room.top;
    area ink = ink_of(canvas, width, height);
    if (!ink.left || !ink.top || ink.right == width || ink.bottom == height)
        return NULL; /* it is larger than it said */
    glyph shape = {room.left + ink.left, room.top + ink.top, ink.right - ink.left,
                   ink.bottom - ink.top, (ink.right - ink.left + 15) / 16 * 16};
    glyph *made = malloc(sizeof *made + (size_t)(shape.stride * shape.height));
    if (!made)
        return NULL;
    *made = shape;
    memset(made->light, 255, (size_t)(shape.stride * shape.height));
    for (int y = 0; y < shape.height; y++)
        memcpy(made->light + y * shape.stride, canvas + (ink.top + y) * width + ink.left,
               (size_t)shape.width);
    return made;
}

static glyph *draw_code(const font_index *font, uint32_t code, const glyph_key *key) {
    enum { MARGIN = 250 }; /* a stand-in font is stretched and moved to suit the one it replaces */
    const int32_t *box = key->name.box;
    const float *em = key->em;
    pdf_rect reach = {(float)box[0] - MARGIN, (float)box[3] + MARGIN, (float)box[2] + MARGIN,
                      (float)box[1] - MARGIN};
    area room = pixels_of(
        reach, &(pdf_matrix){em[0] / 1000, em[1] / 1000, em[2] / 1000, em[3] / 1000, 0, 0});
    int width = room.right - room.left, height = room.bottom - room.top;
    uint8_t *canvas = width > WIDEST_GLYPH || height > WIDEST_GLYPH || is_empty(room)
                          ? NULL
                          : malloc((size_t)(width * height));
    if (!canvas)
        return NULL;
    memset(canvas, 255, (size_t)(width * height));
    /* This undoes how PDFium shows the scratch page: upside down, and one unit high. */
    pdf_matrix upright = {
        em[0], em[1], -em[2], -em[3], em[2] - (float)room.left, em[3] - (float)room.top};
    pdf_matrix to_ems = {1 / SAMPLE_SIZE, 0, 0, 1 / SAMPLE_SIZE, 0, 0};
    bool drawn = pdfium.FPDFText_SetCharcodes(font->sample, &code, 1) &&
                 pdfium.FPDFPageObj_SetMatrix(font->sample, &to_ems) &&
                 render(font->page, upright, canvas, width, height, 1, key->flags);
    glyph *made = drawn ? cut_out(canvas, room) : NULL;
    free(canvas);
    return made;
}

static size_t size_of(const glyph *shape) {
    return sizeof *shape + (size_t)(shape->stride * shape->height);
}

static glyph *make_glyph(font_index *font, const glyph_key *key) {
    glyph *made = NULL;
    for (size_t i = 0, namesakes = 0;; i++) {
        while (i == font->name_count)
            if (made || !read_block(font))
                return made;
        if (memcmp(&font->names[i].name, &key->name, sizeof key->name))
            continue;
        glyph *other = ++namesakes <= BLOCK ? draw_code(font, font->names[i].code, key) : NULL;
        bool agrees =
            other &&
            (!made || (size_of(made) == size_of(other) && !memcmp(made, other, size_of(made))));
        free(made);
        made = other;
        if (!agrees) {
            free(other);
            return NULL;
        }
    }
}

const glyph *find_glyph(glyph_cache *self, const glyph_key *key) {
    uint64_t words[sizeof *key / 8], hash = 0;
    memcpy(words, key, sizeof words);
    for (size_t i = 0; i < sizeof words / 8; i++)
        hash = (hash ^ hash >> 29 ^ words[i]) * 0x9e3779b97f4a7c15;
    size_t at = (hash >> 40) % SLOTS;
    for (; self->slots[at].key.font; at = (at + 1) % SLOTS)
        if (!memcmp(&self->slots[at].key, key, sizeof *key))
            return self->slots[at].glyph;
    font_index *font = is_full(self) ? NULL : index_of(self, key->font);
    if (!font)
        return NULL;
    glyph *made = make_glyph(font, key);
    self->slots[at] = (slot){*key, made};
    self->glyph_count++;
    self->bytes += made ? size_of(made) : 0;
    return made;
}
