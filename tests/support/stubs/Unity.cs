// The signatures of what the glue uses of Unity's scripting API. Nothing here runs.
#pragma warning disable 67, 626, 824
using System;

namespace UnityEngine
{
    public class ExecuteAlways : Attribute { }
    public class ColorUsageAttribute : Attribute { public extern ColorUsageAttribute(bool showAlpha, bool hdr); }
    public enum HideFlags { DontSave }
    public enum TextureFormat { RGBA32, RGB9e5Float, BC7 }
    public struct Vector3 { public float x, y, z; public extern Vector3(float x, float y, float z); public static extern Vector3 operator -(Vector3 v); }
    public struct Quaternion { public static extern Quaternion LookRotation(Vector3 forward); }
    public enum LightType { Directional }
    public enum LightShadows { Soft }
    public class Light : Component { public LightType type; public LightShadows shadows; public float intensity; public Color color; }
    public struct Color { public extern Color(float r, float g, float b); public extern Color gamma { get; } public static Color white; public static extern implicit operator Vector4(Color c); }
    public struct Vector4 { public Vector4(float x, float y, float z, float w) { } }
    public struct Matrix4x4
    {
        public static Matrix4x4 identity;
        public extern float this[int row, int column] { get; set; }
        public extern Matrix4x4 inverse { get; }
        public extern Matrix4x4 transpose { get; }
    }
    public class Object
    {
        public string name;
        public HideFlags hideFlags;
        public static extern implicit operator bool(Object o);
        public static extern void DestroyImmediate(Object o);
        public static extern T Instantiate<T>(T original, Transform parent) where T : Object;
    }
    public class GameObject : Object
    {
        public extern GameObject(string name);
        public extern T AddComponent<T>() where T : Component;
        public extern T[] GetComponentsInChildren<T>();
    }
    public class Component : Object { public GameObject gameObject; public Transform transform; public extern T[] GetComponentsInChildren<T>(); }
    public class Transform : Component
    {
        public Matrix4x4 worldToLocalMatrix;
        public Quaternion localRotation;
        public extern Vector3 TransformDirection(Vector3 direction);
        public extern void SetParent(Transform parent, bool worldPositionStays);
    }
    public class MonoBehaviour : Component { }
    public class Renderer : Component { public Material[] sharedMaterials; public int lightmapIndex; public Vector4 lightmapScaleOffset; }
    public class MeshRenderer : Renderer { }
    public class Shader : Object { }
    public class TextAsset : Object { public string text; public byte[] bytes; }
    public class Texture : Object { }
    public class Texture2D : Texture
    {
        public extern Texture2D(int width, int height, TextureFormat format, bool mipChain, bool linear);
        public extern void SetPixelData<T>(T[] data, int mipLevel, int sourceDataStartIndex);
        public extern void Apply(bool updateMipmaps, bool makeNoLongerReadable);
    }
    public class Material : Object
    {
        public Shader shader;
        public Color color;
        public Texture mainTexture;
        public int renderQueue;
        public extern Material(Shader shader);
        public extern Material(Material source);
        public extern bool HasProperty(string name);
        public extern void EnableKeyword(string keyword);
        public extern void SetFloat(string name, float value);
        public extern void SetVector(string name, Vector4 value);
        public extern void SetVectorArray(string name, Vector4[] values);
        public extern void SetMatrix(string name, Matrix4x4 value);
        public extern void SetTexture(string name, Texture value);
    }
    public class LightmapData { public Texture2D lightmapColor; }
    public static class LightmapSettings { public static LightmapData[] lightmaps; }
    public static class RenderSettings { public static Material skybox; public static Light sun; }
    public static class SystemInfo { public static int maxTextureSize; public static extern bool SupportsTextureFormat(TextureFormat format); }
    public static class Application { public static bool isPlaying; }
    public static class Debug { public static extern void LogError(object message); }
    public static class JsonUtility { public static extern T FromJson<T>(string json); }
}

namespace UnityEngine.Rendering
{
    public enum RenderQueue { Geometry, Transparent }
    public enum BlendMode { Zero, One, SrcAlpha, OneMinusSrcAlpha }
}

#if UNITY_EDITOR
namespace UnityEditor
{
    using UnityEngine;

    public class AssetPostprocessor { }
    public enum TextureImporterType { Lightmap }
    public class MonoScript : Object { public static extern MonoScript FromMonoBehaviour(MonoBehaviour behaviour); }
    public class AssetImporter { public static extern AssetImporter GetAtPath(string path); public extern void SaveAndReimport(); }
    public class TextureImporter : AssetImporter { public TextureImporterType textureType; public int maxTextureSize; }
    public static class EditorApplication { public delegate void CallbackFunction(); public static CallbackFunction delayCall; }
    public static class PrefabUtility { public static extern GameObject SaveAsPrefabAsset(GameObject root, string path); }
    public static class AssetDatabase
    {
        public static extern string[] FindAssets(string filter);
        public static extern string GUIDToAssetPath(string guid);
        public static extern string GetAssetPath(Object asset);
        public static extern T LoadAssetAtPath<T>(string path) where T : Object;
    }
}
#endif
