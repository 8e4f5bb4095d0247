/* The PDFium calls that we make from C. The library is pypdfium2's, loaded only in workers, so
 * their addresses are filled in at run time. Handles are opaque, and `int` results are truths. */
#ifndef PLATEN_PDFIUM_H
#define PLATEN_PDFIUM_H

#include <stddef.h>
#include <stdint.h>

typedef struct {
    float a, b, c, d, e, f;
} pdf_matrix;

typedef struct {
    float left, top, right, bottom;
} pdf_rect;

enum { PDF_TEXT = 1, PDF_PATH = 2, PDF_IMAGE = 3, PDF_FORM = 5 };
enum { PDF_FILLED = 0, PDF_STROKED = 1, PDF_INVISIBLE = 3, PDF_FIRST_CLIPPING_MODE = 4 };
enum { PDF_LINE_TO = 0, PDF_BEZIER_TO = 1 };
enum { PDF_GREY_BITMAP = 1, PDF_RGB_BITMAP = 2, PDF_RGBA_BITMAP = 4 };
enum {
    PDF_ANNOTATIONS = 0x1,
    PDF_RED_FIRST = 0x10,
    PDF_LIMIT_IMAGE_CACHE = 0x200,
    PDF_PRINTING = 0x800,
    PDF_ROUGH_TEXT = 0x1000,
    PDF_ROUGH_IMAGES = 0x2000,
    PDF_ROUGH_PATHS = 0x4000
};

typedef struct {
    void *(*FPDF_CreateNewDocument)(void);
    void (*FPDF_CloseDocument)(void *document);
    void (*FPDF_ClosePage)(void *page);
    void (*FPDF_RenderPageBitmapWithMatrix)(void *bitmap, void *page, const pdf_matrix *matrix,
                                            const pdf_rect *clip, int flags);
    void *(*FPDFBitmap_CreateEx)(int width, int height, int format, void *pixels, int stride);
    void (*FPDFBitmap_Destroy)(void *bitmap);
    void *(*FPDFBitmap_GetBuffer)(void *bitmap);
    int (*FPDFBitmap_GetWidth)(void *bitmap);
    int (*FPDFBitmap_GetHeight)(void *bitmap);
    int (*FPDFBitmap_GetStride)(void *bitmap);

    void *(*FPDFPage_New)(void *document, int index, double width, double height);
    int (*FPDFPage_CountObjects)(void *page);
    void *(*FPDFPage_GetObject)(void *page, int index);
    int (*FPDFPage_InsertObject)(void *page, void *object);

    void *(*FPDFPageObj_CreateTextObj)(void *document, void *font, float size);
    void (*FPDFPageObj_Destroy)(void *object);
    int (*FPDFPageObj_GetType)(void *object);
    int (*FPDFPageObj_GetBounds)(void *object, float *left, float *bottom, float *right,
                                 float *top);
    int (*FPDFPageObj_GetMatrix)(void *object, pdf_matrix *matrix);
    int (*FPDFPageObj_SetMatrix)(void *object, const pdf_matrix *matrix);
    int (*FPDFPageObj_SetIsActive)(void *object, int active);
    int (*FPDFPageObj_HasTransparency)(void *object);
    int (*FPDFPageObj_GetFillColor)(void *object, unsigned *red, unsigned *green, unsigned *blue,
                                    unsigned *alpha);
    int (*FPDFPageObj_GetStrokeColor)(void *object, unsigned *red, unsigned *green, unsigned *blue,
                                      unsigned *alpha);
    int (*FPDFPageObj_SetFillColor)(void *object, unsigned red, unsigned green, unsigned blue,
                                    unsigned alpha);
    int (*FPDFPageObj_SetStrokeColor)(void *object, unsigned red, unsigned green, unsigned blue,
                                      unsigned alpha);
    int (*FPDFPageObj_GetStrokeWidth)(void *object, float *width);
    int (*FPDFPageObj_SetStrokeWidth)(void *object, float width);
    int (*FPDFPageObj_TransformF)(void *object, const pdf_matrix *matrix);
    int (*FPDFPageObj_CountMarks)(void *object);
    void *(*FPDFPageObj_GetMark)(void *object, unsigned long index);
    int (*FPDFPageObjMark_GetName)(void *mark, uint16_t *name, unsigned long size,
                                   unsigned long *needed);
    void *(*FPDFPageObj_GetClipPath)(void *object);
    int (*FPDFClipPath_CountPaths)(void *clip);
    int (*FPDFClipPath_CountPathSegments)(void *clip, int path);
    void *(*FPDFClipPath_GetPathSegment)(void *clip, int path, int index);
    int (*FPDFPath_CountSegments)(void *path);
    void *(*FPDFPath_GetPathSegment)(void *path, int index);
    int (*FPDFPath_GetDrawMode)(void *path, int *fill_mode, int *stroked);
    int (*FPDFPathSegment_GetPoint)(void *segment, float *x, float *y);
    int (*FPDFPathSegment_GetType)(void *segment);
    int (*FPDFFormObj_CountObjects)(void *form);
    void *(*FPDFFormObj_GetObject)(void *form, unsigned long index);
    int (*FPDFImageObj_GetImagePixelSize)(void *image, unsigned *width, unsigned *height);
    void *(*FPDFImageObj_GetRenderedBitmap)(void *document, void *page, void *image);

    void *(*FPDFTextObj_GetFont)(void *text);
    int (*FPDFTextObj_GetFontSize)(void *text, float *size);
    int (*FPDFTextObj_GetTextRenderMode)(void *text);
    int (*FPDFTextObj_SetTextRenderMode)(void *text, int mode);
    int (*FPDFFont_GetIsEmbedded)(void *font);
    int (*FPDFFont_GetFontData)(void *font, uint8_t *data, size_t size, size_t *needed);
    int (*FPDFText_SetCharcodes)(void *text, const uint32_t *codes, size_t count);
    int (*FPDFText_SetPositions)(void *text, const float *positions, size_t count);
} pdfium_calls;

extern pdfium_calls pdfium;

#endif
